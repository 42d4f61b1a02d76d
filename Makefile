# Each file in mk/ adds one part: its programs, its libraries and the Debian packages it needs.
# `make help` lists the targets.
-include local.mk

VERSION := 0.1.0
BUILD ?= build

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:

include mk/compile.mk
include $(filter-out mk/compile.mk,$(sort $(wildcard mk/*.mk)))

.PHONY: all deps run clean help

## all: build the programs into build/
all: $(PROGRAMS)

## deps: install the Debian packages that the build needs
deps:
	@$(call install_packages,$(PACKAGES_BUILD))

## run: install what is missing, build, and start the server with etc/mcpttd.json
run: deps
	+@$(PARALLEL_MAKE) all
	exec $(BUILD)/mcpttd -c etc/mcpttd.json

## clean: remove everything built
clean:
	rm -rf build

help:
	@sed -n 's/^## //p' Makefile mk/*.mk | awk -F ': ' '{ printf "make %-10s %s\n", $$1, $$2 }'

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
