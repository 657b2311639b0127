# Every target is a short cargo command or a script, so make is a convenience and no requirement.
# CONTRIBUTING.md says what each one needs.

TARGET := $(or $(CARGO_TARGET_DIR),$(CURDIR)/target)
BENCH := dist/mock-ti-bench
# The files of ../shared/cases that `check-cases` runs.
CASES := test_clients.py test_eu_and_push.py test_field_reports.py test_konnektor_idp.py test_production.py \
	test_profiles.py test_queries.py test_stress.py test_validate.py test_verdicts.py
export MOCK_TI_BIN := $(CURDIR)/dist/mock-ti

.PHONY: demo test debug static dist kits image windows lint lint-checks lint-dependencies \
	check-interop check-acceptance check-cases check-system check-koap check-browser check-kits check-shipping bench-binary bench soak fuzz

# Walks one prescription from login to receipt. Cargo shows its progress, since the first build takes minutes.
demo:
	cargo run --bin mock-ti -- demo

# Needs nothing but cargo.
test:
	cargo test

# The debug binary, from the build that the tests use.
debug:
	cargo test --quiet --no-run --test cli

# dist/mock-ti, a release build that needs no system library.
static:
	packaging/static

dist: static
	packaging/archive

# The wheel, the jar and the NuGet package, in dist/kits.
kits: static
	PYTHON="$$(checks/python checks/kits -c 'import sys; print(sys.executable)')" packaging/kits dist/kits

image: static
	docker build --quiet --tag mock-ti:local .

# dist/mock-ti.exe, built on Linux.
windows:
	packaging/static x86_64-pc-windows-gnu

lint:
	cargo fmt --check
	cargo clippy --all-targets -- -D warnings
	cargo clippy --test interop -- -D warnings

# All that is not in the Rust workspace.
lint-checks:
	checks/lint

lint-dependencies:
	"$$(checks/tool cargo-deny=0.19.0)/bin/cargo-deny" check licenses sources bans

# These judge mock-ti by what others made, and as a process.
check-interop:
	cargo test --test interop

check-acceptance: static
	../shared/acceptance/run

check-cases: static
	checks/cases $(CASES)

check-system: static debug
	MOCK_TI_DEBUG_BIN=$(TARGET)/debug/mock-ti checks/python checks/system -m pytest checks/system

check-koap: static
	checks/python checks/koap checks/koap/check.py $(MOCK_TI_BIN)

check-browser: static
	checks/python checks/browser -m pytest -p no:cacheprovider checks/browser

# The wheel takes the binary as it is. The tests' pharmacy is an example that `cargo test` has built already.
check-kits: static
	cargo build --quiet --example pharmacy
	PHARMACY=$(TARGET)/debug/examples/pharmacy checks/python checks/kits -m pytest checks/kits $(PYTEST)

check-shipping: image
	checks/shipping
	cargo test --locked --manifest-path checks/rust/Cargo.toml --target-dir $(TARGET)/image-checks

# With the flags of the static binary, so that the two share their dependencies.
bench-binary: static
	BIN=mock-ti-bench packaging/static

# These take too long for CI.
bench: bench-binary debug
	$(BENCH) $(MOCK_TI_BIN) --debug-binary $(TARGET)/debug/mock-ti

soak: bench-binary
	$(BENCH) $(MOCK_TI_BIN) --soak 20000
	cargo test --test advice -- --ignored
	MOCK_TI_SOAK=1 checks/python checks/system -m pytest checks/system -k 'killed_server or in_a_row'

fuzz:
	fuzz/run
