# JSON files: the configuration and the users.

MODULES += jansson
PACKAGES_BUILD += libjansson-dev
PACKAGES_TEST += python3-jsonschema

.PHONY: reference
## reference: rewrite the JSON Schemas and the key tables in the docs from the source
reference: $(BUILD)/unit/test_reference
	UPDATE_REFERENCE=1 $<
