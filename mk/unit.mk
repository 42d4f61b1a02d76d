# Every tests/unit/test_*.c is one cmocka program. Other C files there are shared helpers.

PACKAGES_TEST += libcmocka-dev

UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/test_*.c))

$(BUILD)/libunit.a: $(filter-out $(BUILD)/obj/tests/unit/test_%,$(call objects,tests/unit))

$(BUILD)/unit/%: $(BUILD)/obj/tests/unit/%.o $(BUILD)/libunit.a $(LAYERS)
	@mkdir -p $(@D)
	@$(LINK) -lcmocka

.PHONY: unit
unit: $(UNIT_TESTS)
	@set -e; for test in $^; do $$test; done
