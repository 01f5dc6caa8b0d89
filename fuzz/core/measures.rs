//! Any valid sample and prediction gives every measure within its range, or a reason; never a panic.

#![no_main]

#[path = "../../rust/core/tests/any_input/check.rs"]
mod check;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check::every_measure(bytes);
});
