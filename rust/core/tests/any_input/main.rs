//! The fuzzer's check, on a few seeded inputs. `make fuzz` gives it many more.

mod check;

#[test]
fn any_input_gives_values_in_range_or_a_reason() {
    let mut state = 1_u64;
    let mut byte = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 56) as u8
    };
    let inputs = (0..600).map(|case| Vec::from_iter((0..6 + 4 * (case % 24)).map(|_| byte())));
    let defined: usize = inputs.map(|bytes| check::every_measure(&bytes)).sum();
    assert!(defined > 5000, "only {defined} values were defined");
}
