# Each target installs what it needs first, as root or with sudo. ARGS goes to the program.
.PHONY: run serve test test-quick test-python test-arm lint python-contract openapi bench bench-questions load release package wheels test-packages

TARGET := $(or $(CARGO_TARGET_DIR),target)
BIN := $(TARGET)/release
PYTHON := python
PYTEST := LUDOLPH_BINARY=$(abspath $(TARGET))/debug/ludolph $(PYTHON) -m pytest -q clients/python
export PATH := $(CURDIR)/target/tools/bin:$(PATH)

run: release
	scripts/demo $(BIN)/ludolph

serve: release
	$(BIN)/ludolph serve $(ARGS)

# With ARGS, which select among the Rust tests, the Python and browser tests are left out.
test:
	scripts/setup test
	cargo test --locked --workspace $(ARGS)
	$(if $(ARGS),,$(PYTEST))
	$(if $(ARGS),,npm test --silent --prefix tests/browser)

# The layers, the unit tests of the service, and the main paths of jobs, routes and commands.
test-quick:
	cargo test --locked --workspace --bin ludolph --test layers --test values
	cargo test --locked --workspace --test jobs -- submitting::sqlite reading::sqlite reuse::sqlite watching::sqlite
	cargo test --locked --workspace --test web --test cli -- routes:: grpc:: jobs::

# The Python package and docs/guide.md, against the binary that has the tests' fault hooks.
test-python:
	scripts/setup test
	cargo test --locked --workspace --test cli --no-run
	$(PYTEST) $(ARGS)

# The Python package's copy of proto/. A test fails when it is out of date.
python-contract:
	scripts/setup test
	buf build --exclude-imports --exclude-source-info --as-file-descriptor-set -o clients/python/src/ludolph/contract.binpb

# docs/openapi.json. A test fails when it is out of date.
openapi:
	REWRITE_OPENAPI=1 cargo test --locked --workspace --test web -- openapi::the_description_in_the_checkout

# The arithmetic and one job on aarch64, under qemu.
test-arm:
	scripts/test-arm

lint:
	scripts/setup test
	scripts/setup bench
	scripts/lint

bench: release
	scripts/setup bench
	cargo run --locked --release -p ludolph-bench -- $(ARGS)

bench-questions: release
	scripts/setup test
	scripts/setup bench
	$(PYTHON) service/bench/questions.py $(BIN)/ludolph "$$(service/bench/flint-peer/build)"

load:
	scripts/setup test
	cargo bench --locked --bench load -- $(ONLY)

release:
	scripts/setup build
	cargo build --locked --release

package: release
	scripts/setup package
	scripts/package $(BIN)/ludolph

# The program and the Python package, for pip, in target/wheels.
wheels:
	scripts/setup wheels
	scripts/wheels

test-packages: package wheels
	scripts/test-packages
