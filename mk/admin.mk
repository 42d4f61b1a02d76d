# What operators use: the daemon's control socket and metrics, and mcpttctl.

MODULES += libmicrohttpd libsystemd
PACKAGES_BUILD += libmicrohttpd-dev libsystemd-dev
PACKAGES_TEST += prometheus groff-base sqlite3

PROGRAMS += $(BUILD)/mcpttctl

$(BUILD)/mcpttctl: $(call objects,tools/ctl) $(BUILD)/libdb.a $(BUILD)/libmcptt.a
	@echo "  LD  $@"
	@$(LINK)
