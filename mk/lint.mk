# Formatting and static checks. clang-tidy on one file: `make tidy/server/main.c`.

PACKAGES_LINT += clang-format clang-tidy flake8 mypy shellcheck binutils python3-pytest

SOURCE_FOLDERS := $(wildcard .ci authz db debian etc floor lib scripts server tests tools)
sources = $(sort $(shell find $(SOURCE_FOLDERS) -name __pycache__ -prune -o -type f $(1) -print))

C_FILES = $(call sources,-name '*.[ch]')
PRODUCT_C_FILES = $(filter-out tests/%,$(C_FILES))
PYTHON_FILES = $(call sources,-name '*.py')
SHELL_FILES = $(shell awk 'FNR == 1 && /^.!.*[\/ ](ba)?sh/ { print FILENAME } { nextfile }' \
	$(call sources)) $(call sources,-name '*.bash')

STRUCTURE_CHECKS := lint-includes lint-modules lint-structs lint-checks

.PHONY: lint lint-format lint-tidy lint-python lint-shell format $(STRUCTURE_CHECKS)

## lint: clang-format, clang-tidy, flake8, mypy, shellcheck and the checks of scripts/lint
lint:
	@$(call install_packages,$(PACKAGES_BUILD) $(PACKAGES_LINT) libcmocka-dev)
	+@$(PARALLEL_MAKE) --keep-going --output-sync lint-format lint-python lint-shell \
		$(STRUCTURE_CHECKS) lint-tidy

## format: rewrite the C files as clang-format wants them
format:
	@clang-format -i $(C_FILES)

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-python:
	@flake8 $(PYTHON_FILES)
	@set -- $(filter-out tests/%,$(PYTHON_FILES)); [ $$# -eq 0 ] || mypy --no-error-summary "$$@"

lint-shell:
	@shellcheck $(sort $(SHELL_FILES))

lint-includes:
	@$(PYTHON) scripts/lint/includes.py scripts/lint/folders.ini $(PRODUCT_C_FILES)

lint-modules: $(call objects,$(filter-out tests,$(SOURCE_FOLDERS)))
	@$(PYTHON) scripts/lint/modules.py $^

lint-structs:
	@$(PYTHON) scripts/lint/structs.py $(C_FILES)

# That each of the three can fail.
lint-checks:
	@$(PYTHON) -m pytest -q tests/lint

lint-tidy: $(addprefix tidy/,$(filter %.c,$(C_FILES)))

tidy/%: $(BUILD)/obj/%.tidy ;

# A file is checked again only when it, or a header that it includes, has changed.
$(BUILD)/obj/%.tidy: % .clang-tidy | $(BUILD)/libraries-found
	@mkdir -p $(@D)
	@echo "  TIDY $<"
	@out=$$(clang-tidy --quiet $< -- $(SOURCE_FLAGS) 2>&1) || { echo "$$out"; exit 1; }
	@$(CC) $(SOURCE_FLAGS) -MM -MP -MT $@ -MF $@.d $<
	@touch $@
