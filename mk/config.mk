# The configuration and the users: JSON files, and spreadsheets.

MODULES += jansson
PLAIN_LIBS += -lcsv
PACKAGES_BUILD += libjansson-dev libcsv-dev
PACKAGES_TEST += python3-jsonschema

.PHONY: reference
## reference: rewrite the JSON Schemas and the key tables in the docs from the source
reference: $(BUILD)/unit/test_reference
	UPDATE_REFERENCE=1 $<
