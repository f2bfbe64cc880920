.PHONY: run test lint types schemas bench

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
		calls:: _emergency:: upgrading::
	@for schema in mcptt-info mcptt-location-info; do \
		xmllint --quiet --nonet --noout --schema "$(SCHEMAS)/$$schema.xsd" $(BODIES)/$$schema/*.xml || exit 1; \
		echo "$$schema: $$(ls $(BODIES)/$$schema | wc -l) different bodies are valid"; \
	done

## Measures a release build on loopback. PARTS="floor adhoc" runs only those.
bench:
	@.ci/packages server
	cargo bench --locked --no-default-features --bench bench -- $(PARTS)

$(NODE_MODULES): ui/package-lock.json
	cd ui && npm ci --include=dev
