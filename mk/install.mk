# Installing from source, and the Debian package.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
SYSCONFDIR ?= $(if $(filter /usr,$(PREFIX)),,$(PREFIX))/etc
UNITDIR ?= $(PREFIX)/lib/systemd/system
LOCALSTATEDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),,$(PREFIX))/var
RUNSTATEDIR ?= $(if $(filter /var,$(LOCALSTATEDIR)),,$(LOCALSTATEDIR))/run

PACKAGES_DEB := build-essential debhelper dpkg-dev
PACKAGES_TEST += $(PACKAGES_DEB) git lintian man-db strace systemd

# Without Kamailio's table of example users.
EXAMPLES = $(shell find $(wildcard etc/kamailio etc/keepalived) -type f ! -name subscriber)
# Not etc/users.json, which has passwords.
EXAMPLE_USERS = etc/system/users.example.json etc/users.csv etc/system/groups.example.json \
	etc/groups.csv

# SOURCE:TARGET
INSTALLED_PROGRAMS = $(BUILD)/mcpttd:$(SBINDIR)/mcpttd \
	$(foreach name,mcpttctl mcptt-ue,$(BUILD)/$(name):$(BINDIR)/$(name))
INSTALLED_DATA = $(BUILD)/system/mcpttd.service:$(UNITDIR)/mcpttd.service \
	$(BUILD)/system/mcpttd.tmpfiles:$(PREFIX)/lib/tmpfiles.d/mcpttd.conf \
	etc/system/mcpttd.sysusers:$(PREFIX)/lib/sysusers.d/mcpttd.conf \
	$(foreach file,$(wildcard etc/*.schema.json),$(file):$(DATADIR)/mcpttd/$(notdir $(file))) \
	$(foreach file,$(wildcard docs/man/*.[1-8]),\
		$(file):$(DATADIR)/man/man$(subst .,,$(suffix $(file)))/$(notdir $(file))) \
	$(foreach file,$(wildcard etc/completion/*.bash),\
		$(file):$(DATADIR)/bash-completion/completions/$(basename $(notdir $(file)))) \
	$(foreach file,$(EXAMPLES),$(file):$(DATADIR)/doc/mcpttd/examples/$(file:etc/%=%)) \
	$(foreach file,$(EXAMPLE_USERS),$(file):$(DATADIR)/doc/mcpttd/examples/$(notdir $(file))) \
	$(foreach file,$(wildcard README.md docs/*.md),$(file):$(DATADIR)/doc/mcpttd/$(file))
INSTALLED_CONFIG = $(DESTDIR)$(SYSCONFDIR)/mcpttd/mcpttd.json

source_of = $(firstword $(subst :, ,$(1)))
target_of = "$(DESTDIR)$(lastword $(subst :, ,$(1)))"

# $(call install_file,MODE,SOURCE:TARGET): one line of a recipe.
define install_file
install -D -m $(1) $(call source_of,$(2)) $(call target_of,$(2))

endef

$(BUILD)/system/%: etc/system/%.in FORCE
	@mkdir -p $(@D)
	@sed $(foreach name,BINDIR SBINDIR DATADIR SYSCONFDIR LOCALSTATEDIR RUNSTATEDIR,\
		-e 's|@$(name)@|$($(name))|g') $< >$@

# Only one object knows the paths, so another PREFIX compiles nothing else again.
PATH_FLAGS = $(foreach name,BINDIR SBINDIR SYSCONFDIR,-DINSTALLED_$(name)='"$($(name))"')
$(addprefix $(BUILD)/obj/lib/base/installed,.o .c.tidy): SOURCE_FLAGS += $(PATH_FLAGS)
$(BUILD)/obj/lib/base/installed.o: $(BUILD)/paths

$(BUILD)/paths: FORCE
	@$(call write_if_changed,$(PATH_FLAGS))

.PHONY: install uninstall deb

## install: install under PREFIX (/usr/local) and DESTDIR; an existing configuration is kept
install: all $(addprefix $(BUILD)/system/mcpttd.,service tmpfiles json)
	$(foreach pair,$(INSTALLED_PROGRAMS),$(call install_file,755,$(pair)))
	$(foreach pair,$(INSTALLED_DATA),$(call install_file,644,$(pair)))
	[ -e "$(INSTALLED_CONFIG)" ] || \
		install -D -m 640 $(BUILD)/system/mcpttd.json "$(INSTALLED_CONFIG)"
ifeq ($(DESTDIR),)
	mkdir -p -m 700 "$(LOCALSTATEDIR)/lib/mcpttd" "$(RUNSTATEDIR)/mcpttd"
endif

## uninstall: remove what was installed, except the configuration
uninstall:
	rm -f $(foreach pair,$(INSTALLED_PROGRAMS) $(INSTALLED_DATA),$(call target_of,$(pair)))

# In a copy, because dpkg-buildpackage writes into the tree and beside it.
DEB_TREE = $(BUILD)/deb/mcpttd-$(VERSION)

## deb: build the Debian package into build/deb/
deb:
	@$(call install_packages,$(PACKAGES_BUILD) $(PACKAGES_DEB))
	rm -rf $(BUILD)/deb
	mkdir -p $(DEB_TREE)
	cp -R Makefile $(wildcard README.md) authz db debian docs etc floor lib mk scripts server tools \
		$(DEB_TREE)
	cd $(DEB_TREE) && env -u MAKEFLAGS -u MAKELEVEL -u MFLAGS -u BUILD \
		dpkg-buildpackage --build=binary --no-sign --no-pre-clean --jobs=$(JOBS)
	@ls $(BUILD)/deb/mcpttd_*.deb
