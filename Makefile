# Every target is a short cargo command or a script, so make is a convenience and no requirement.

HOST := $(shell rustc --print host-tuple)
STATIC := target/$(HOST)/release/mock-ti

.PHONY: demo test lint static check-interop check-acceptance

# Walks one prescription from login to receipt.
demo:
	cargo run --quiet -- demo

# Needs nothing but cargo.
test:
	cargo test

lint:
	cargo fmt --check
	cargo clippy --all-targets -- -D warnings
	cargo clippy --test interop -- -D warnings

# A release build that needs no system library.
static:
	RUSTFLAGS="-C target-feature=+crt-static" cargo build --release --locked --target $(HOST)

# The checks below judge mock-ti by what others made. docs/development.md says what each needs.
check-interop:
	cargo test --test interop

check-acceptance: static
	MOCK_TI_BIN=$(CURDIR)/$(STATIC) ../shared/acceptance/run
