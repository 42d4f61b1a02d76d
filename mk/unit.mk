# Every tests/unit/test_*.c is one cmocka program. Other C files there are shared helpers.

PACKAGES_TEST += libcmocka-dev

UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/test_*.c))

# It defines malloc, so from the archive it would get into every program.
FAILING_MALLOC := $(BUILD)/obj/tests/unit/failing_malloc.o
$(filter %_no_memory,$(UNIT_TESTS)): $(FAILING_MALLOC)

$(BUILD)/libunit.a: $(filter-out $(BUILD)/obj/tests/unit/test_% $(FAILING_MALLOC),\
	$(call objects,tests/unit))

$(BUILD)/unit/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libunit.a $(LAYERS)
	@mkdir -p $(@D)
	@$(LINK) -lcmocka $(UNIT_LDFLAGS)

# These run the server in process, and read its log (tests/unit/server_rig.c).
$(BUILD)/unit/test_call_%: UNIT_LDFLAGS := -Wl,--wrap=log_write

# A program's whole output is shown only if it fails.
run-unit/%: $(BUILD)/unit/%
	@if out=$$(timeout 300 $< 2>&1); then echo "$$out" | sed -n '/^\[  PASSED/s|$$| $<|p'; \
	else echo "$$out"; echo "$< failed"; exit 1; fi

## unit: run the unit tests
.PHONY: unit
unit: $(UNIT_TESTS:$(BUILD)/unit/%=run-unit/%)
