# libFuzzer, with ASan and UBSan, on every parser: each tests/fuzz/fuzz_NAME.c is a target.
#
#   make fuzz FUZZ=sdp FUZZ_SECONDS=600
#
# A run adds to build/fuzz/corpus. An input that fails is kept in build/fuzz/findings; once the
# fault is mended, move it to tests/fuzz/seeds/NAME, where every run starts. A target fails
# if it accepts none of those seeds (fuzz_accept).

FUZZ ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_SECONDS ?= 10
# 0 picks a new one each time. CI should fail for a change, not by chance.
FUZZ_SEED ?= $(if $(CI),1,0)
PACKAGES_FUZZ := clang libclang-rt-dev

.PHONY: fuzz
## fuzz: run libFuzzer on every parser, for FUZZ_SECONDS (10) each
fuzz:
	@$(call install_packages,$(PACKAGES_BUILD) $(PACKAGES_FUZZ))
	+@$(PARALLEL_MAKE) --keep-going BUILD=$(BUILD)/fuzz CC=clang SANITIZE=address \
		CFLAGS='-g -fsanitize=fuzzer-no-link' $(FUZZ:%=run-fuzz/%)

$(BUILD)/fuzz_rtp: $(BUILD)/obj/tools/ue/audio/amr_payload.o

$(BUILD)/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(BUILD)/obj/tests/fuzz/fuzz.o $(LAYERS)
	@$(LINK) -fsanitize=fuzzer

run-fuzz/%: $(BUILD)/fuzz_%
	@mkdir -p $(BUILD)/corpus/$* $(BUILD)/findings
	@$< tests/fuzz/seeds/$*/* >$<.log 2>&1 || { tail -n 80 $<.log; echo "$< failed"; exit 1; }
	@grep -q '^ACCEPTED' $<.log || { echo "$< accepts none of its seeds"; exit 1; }
	@if $< -max_total_time=$(FUZZ_SECONDS) -seed=$(FUZZ_SEED) -max_len=8192 -timeout=20 \
		-malloc_limit_mb=64 -artifact_prefix=$(BUILD)/findings/$*- \
		$(BUILD)/corpus/$* tests/fuzz/seeds/$* >$<.log 2>&1; \
	then sed -n 's/^Done /  FUZZ $*: /p' $<.log; \
	else grep -v '^#[0-9]' $<.log | tail -n 80; echo "$< failed"; exit 1; fi
