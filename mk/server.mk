# The daemon.

PACKAGES_BUILD += libsofia-sip-ua-dev libc-ares-dev
MODULES += sofia-sip-ua libcares

ifneq ($(wildcard server/main.c),)
PROGRAMS += $(BUILD)/mcpttd
endif

# Our su_root_yield replaces the one in the shared sofia-sip library. Nothing of ours calls it, so
# the linker must be told to take it from the archive and to export it.
$(BUILD)/mcpttd: $(BUILD)/obj/server/main.o $(LAYERS)
	@echo "  LD  $@"
	@$(LINK) -Wl,--undefined=su_root_yield,--export-dynamic-symbol=su_root_yield
