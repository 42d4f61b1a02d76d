# JSON files: the configuration and the users.

MODULES += jansson
PACKAGES_BUILD += libjansson-dev
PACKAGES_TEST += python3-jsonschema

# Rewrites the JSON Schemas and the key tables in the docs from the tables in the source.
.PHONY: reference
reference: $(BUILD)/unit/test_reference
	UPDATE_REFERENCE=1 $<
