.PHONY: run test lint types schemas compat bench soak fuzz package

# Installing is one at a time, and cargo uses every core by itself.
.NOTPARALLEL:

NODE_MODULES := ui/node_modules/.package-lock.json
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
BODIES := $(TARGET)/bodies

## Opens the console in a drill. With no display, serves the drill and prints its address.
run:
ifeq ($(DISPLAY)$(WAYLAND_DISPLAY),)
	@.ci/packages server
	cargo run --locked --no-default-features --bin tocsin -- serve --drill
else
	@.ci/packages server window
	cargo run --locked --bin tocsin-console -- --drill
endif

## Runs every test.
test: $(NODE_MODULES)
	@.ci/packages server window tests browser
	cargo test --locked --workspace
	cd ui && TOCSIN=$(TARGET)/debug/tocsin npm test

lint: types
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo test --locked --workspace --test layers -- --ignored
	cd ui && npm run lint

## Generates the UI's types from the Rust types.
types: $(NODE_MODULES)
	@.ci/packages server window
	cargo test --locked --workspace --no-run
	$(TARGET)/debug/tocsin openapi > $(TARGET)/openapi.json
	cd ui && npx openapi-typescript $(TARGET)/openapi.json --output src/api/schema.ts

## Validates every body that the engine sends in the tests: make schemas SCHEMAS=folder
schemas:
	@test -d "$(SCHEMAS)" || { echo "Set SCHEMAS to a folder with 3GPP's .xsd files."; exit 2; }
	@.ci/packages server window tests
	rm -rf $(BODIES)
	TOCSIN_KEEP_BODIES=$(BODIES) cargo test --locked --workspace --test system -- --quiet \
		raising:: cancelling:: operating:: adhoc_ participating:: gateway:: affiliation:: \
		calls:: _emergency:: upgrading:: overlaps::
	@for schema in mcptt-info mcptt-location-info; do \
		xmllint --quiet --nonet --noout --schema "$(SCHEMAS)/$$schema.xsd" $(BODIES)/$$schema/*.xml || exit 1; \
		echo "$$schema: $$(ls $(BODIES)/$$schema | wc -l) different bodies are valid"; \
	done

## Runs the crates' tests as they were at each release, against today's code.
RELEASES := 2c9822de7c42
compat:
	@.ci/packages server
	@for release in $(RELEASES); do \
		rm -rf $(TARGET)/compat/tree && mkdir -p $(TARGET)/compat/tree && \
		git ls-files -z | grep -zv '^src-tauri/crates/[^/]*/tests/' | xargs -0 cp -p --parents -t $(TARGET)/compat/tree && \
		git archive $$release 'src-tauri/crates/*/tests/*' tests/vectors | tar -x -C $(TARGET)/compat/tree && \
		(cd $(TARGET)/compat/tree && CARGO_TARGET_DIR=$(TARGET)/compat cargo test --locked \
			-p tocsin-iwf -p tocsin-mcptt -p tocsin-radio --test '*') || exit 1; \
	done

## Measures a release build on loopback. PARTS="fan-out scale adhoc floor pixels" runs only some.
bench: $(NODE_MODULES)
	@.ci/packages server tests browser
	cargo bench --locked --no-default-features --bench bench -- $(PARTS)
ifneq ($(filter pixels,$(or $(PARTS),pixels)),)
	cd ui && TOCSIN=$(TARGET)/release/tocsin npx playwright test --config bench
endif

## The long versions of the fault tests, on a release build.
soak:
	@.ci/packages server tests
	TOCSIN_SOAK=1 cargo test --locked --release --no-default-features --test system -- \
		--nocapture --test-threads 2 killing:: faults:: overload:: two_tocsins::
	TOCSIN_SOAK=1 cargo test --locked --release --no-default-features --test model -- --nocapture

## Fuzzes each target for FUZZ_SECONDS. What it finds is in target/fuzz/artifacts.
FUZZ_TARGETS := bodies headers floor dmr tetra directory criteria trace sip
FUZZ_SECONDS := 60
fuzz:
	@.ci/packages server
	@cargo fuzz --version >/dev/null 2>&1 || cargo install --locked cargo-fuzz
	mkdir -p $(FUZZ_TARGETS:%=target/fuzz/corpus/%)
	cp tests/fuzz/manifest.toml target/fuzz/Cargo.toml && cp Cargo.lock target/fuzz
	cd target/fuzz && for name in $(FUZZ_TARGETS); do \
		TOCSIN_FUZZ=$$name cargo fuzz run --fuzz-dir . --sanitizer none --codegen-units 16 fuzz corpus/$$name -- \
			-max_total_time=$(FUZZ_SECONDS) -timeout=30 -verbosity=0 -print_final_stats=1 || exit 1; \
	done

## Builds tocsin-console and tocsin-server as .deb files in target/packages.
package:
	@.ci/packages server window package
	cargo build --locked --release
	src-tauri/packaging/build $(TARGET)/release $(TARGET)/packages

$(NODE_MODULES): ui/package-lock.json
	cd ui && npm ci --include=dev
