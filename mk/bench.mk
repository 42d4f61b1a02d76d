# The benchmark, against Kamailio with rtpengine.
#
#   make bench BENCH='--quick packets'      passes options; BENCH=--help lists them

PACKAGES_BENCH := python3 util-linux sip-tester kamailio rtpengine-daemon

$(BUILD)/bench/traffic: $(call objects,tests/bench/traffic) $(BUILD)/libmcptt.a
	@mkdir -p $(@D)
	@echo "  LD  $@"
	@$(LINK)

e2e: $(BUILD)/bench/traffic

.PHONY: bench
## bench: measure the server beside Kamailio with rtpengine (about an hour)
bench:
	@$(call install_packages,$(PACKAGES_BUILD) $(PACKAGES_BENCH))
	+@$(PARALLEL_MAKE) --silent $(BUILD)/mcpttd $(BUILD)/bench/traffic
	@$(PYTHON) -B tests/bench/bench.py --build $(BUILD) $(BENCH)
