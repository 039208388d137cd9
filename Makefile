# Each target installs what it needs first, as root or with sudo. ARGS goes to the program.
.PHONY: run serve test lint bench load release

run: release
	scripts/demo $(BIN)/ludolph

serve: release
	$(BIN)/ludolph serve $(ARGS)

test:
	scripts/setup test
	cargo test --locked --workspace $(ARGS)

lint:
	scripts/setup test
	scripts/lint

bench: release
	scripts/setup bench
	cargo run --locked --release -p ludolph-bench -- $(ARGS)

load: release
	cargo build --locked --release --example load
	$(BIN)/examples/load $(BIN)/ludolph $(ARGS)

release:
	scripts/setup build
	cargo build --locked --release

BIN := $(or $(CARGO_TARGET_DIR),target)/release
