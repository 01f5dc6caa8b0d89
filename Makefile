# Every target sets up what it needs in .venv. The machine needs only Python 3.11+ and Rust.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# By name, since `cargo fmt` does not see the modules that a macro declares.
RUST := $(shell find rust -name '*.rs')
SOURCES := pyproject.toml Cargo.toml Cargo.lock $(wildcard rust/*/Cargo.toml) $(RUST)

export PYO3_PYTHON := $(abspath $(BIN)/python)
# In this mode rpy2 needs none of R's development libraries.
export RPY2_CFFI_MODE := ABI

.PHONY: demo test references lint parity-live record benchmarks studies paper fuzz dist check-dist lock

demo: $(VENV)/.built
	$(BIN)/timemetric demo

# Tests that need R, a browser or another modelling library are skipped, and listed, without it.
test: $(VENV)/.group-test
	cargo test --locked --quiet --package timemetric-core
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# The Python packages behind those tests. R itself must be installed first.
# Two come without their dependencies, since what we call of them needs no PyTorch.
references: $(VENV)/.group-models $(VENV)/.group-parity
	$(INSTALL) --no-deps pycox==0.3.0 SurvivalEVAL==0.9.0

lint: $(VENV)/.group-lint $(VENV)/.group-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest timemetric._core
	rustfmt --edition 2024 --check $(RUST) fuzz/core/measures.rs
	cargo clippy --locked --quiet --workspace --all-targets -- -D warnings

# Both need the R package PAmeasures.
parity-live: $(VENV)/.group-test references
	$(BIN)/python -m pytest parity/live_pameasures.py

record: $(VENV)/.group-test references
	$(BIN)/python -m parity.record_pameasures

benchmarks: $(VENV)/.group-benchmarks $(VENV)/.group-test references
	$(BIN)/python -m benchmarks

studies: $(VENV)/.built
	$(BIN)/python -m studies

paper: $(VENV)/.group-models
	$(BIN)/python -m examples.paper $(OPTIONS)

FUZZ_SECONDS ?= 120
fuzz: $(VENV)/.group-test
	cargo fuzz run --sanitizer none --fuzz-dir fuzz/core measures -- \
		-max_total_time=$(FUZZ_SECONDS) -max_len=400 -timeout=5
	$(BIN)/python fuzz/sniffing.py $(FUZZ_SECONDS)

dist: $(VENV)/.group-release
	rm -rf dist
	$(BIN)/maturin build --release --locked --out dist
	$(BIN)/maturin sdist --out dist

check-dist: dist
	.ci/check-install dist/*.whl
	.ci/check-install dist/*.tar.gz
	.ci/check-install git+file://$(CURDIR)

lock: $(VENV)/.group-release
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras $(addprefix --group ,test lint models parity benchmarks release) \
		pyproject.toml --output-file constraints.txt

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	touch $@

$(VENV)/.built: $(VENV)/.created $(SOURCES) constraints.txt
	@echo "Installing the dependencies and compiling the core; the first time takes a few minutes."
	$(INSTALL) --editable .
	touch $@

$(VENV)/.group-%: $(VENV)/.built
	$(INSTALL) --group $*
	touch $@
