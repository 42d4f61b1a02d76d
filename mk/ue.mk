# mcptt-ue, the handset, and the demonstration that uses it.

MODULES += alsa sndfile speexdsp opencore-amrwb vo-amrwbenc
PACKAGES_BUILD += libasound2-dev libsndfile1-dev libspeexdsp-dev libopencore-amrwb-dev \
	libvo-amrwbenc-dev
PACKAGES_DEMO := python3 espeak-ng
PACKAGES_TEST += $(PACKAGES_DEMO) python3-numpy nftables

PROGRAMS += $(BUILD)/mcptt-ue

$(BUILD)/mcptt-ue: $(call objects,tools/ue) $(BUILD)/libmcptt.a
	@echo "  LD  $@"
	@$(LINK)

UE_UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/test_ue_*.c))
$(UE_UNIT_TESTS): $(filter-out %/main.o,$(call objects,tools/ue))

.PHONY: demo demo-secure
## demo: run a server and handsets through a private call and a group call
## demo-secure: the same, encrypted with keys from a lab KMS
demo demo-secure:
	@$(call install_packages,$(PACKAGES_BUILD) $(PACKAGES_DEMO))
	+@$(PARALLEL_MAKE) --silent all
	@$(PYTHON) scripts/demo.py $(if $(filter %-secure,$@),--secure) $(BUILD) $(BUILD)/$@
