# JSON files: the configuration and the users.

MODULES += jansson
PACKAGES_BUILD += libjansson-dev
PACKAGES_TEST += python3-jsonschema
