# `make lint`. One file alone: `make tidy/server/main.c`.

PACKAGES_LINT += clang-format clang-tidy flake8 mypy shellcheck

C_FOLDERS := $(wildcard authz db floor lib server tests tools)
C_FILES = $(sort $(shell find $(C_FOLDERS) -name '*.[ch]'))

tidy/%: %
	@echo "  TIDY $<"
	@out=$$(clang-tidy --quiet $< -- $(SOURCE_FLAGS) 2>&1) || { echo "$$out"; exit 1; }
