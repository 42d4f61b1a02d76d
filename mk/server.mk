# The daemon.

PACKAGES_BUILD += libsofia-sip-ua-dev libc-ares-dev libssl-dev
MODULES += sofia-sip-ua libcares libssl
PROGRAMS += $(BUILD)/mcpttd

$(BUILD)/mcpttd: $(BUILD)/obj/server/main.o $(LAYERS)
	@echo "  LD  $@"
	@$(LINK)
