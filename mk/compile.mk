# Compiler flags and the rules that every part shares.
#
#   WERROR=1            warnings are errors (the default in CI)
#   SANITIZE=address    ASan and UBSan; give it a folder of its own with BUILD=build/asan
#   SANITIZE=thread     ThreadSanitizer
#
# A part adds to these lists:
#   PROGRAMS            what `make` builds
#   MODULES             pkg-config names of the libraries it uses
#   PLAIN_LIBS          libraries that have no pkg-config file
#   HEADERS             libraries that are only a header
#   FEATURES            -D flags of an optional part
#   PACKAGES_BUILD, PACKAGES_TEST, PACKAGES_LINT    Debian packages

WERROR ?= $(if $(CI),1)
CFLAGS ?= -O2 -g

PACKAGES_BUILD += gcc libc6-dev pkg-config uthash-dev
HEADERS += uthash.h

JOBS ?= $(shell nproc)
PARALLEL_MAKE = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

# $(call install_packages,PACKAGE...)
install_packages = scripts/install-deps.sh $(sort $(1))

WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wpointer-arith -Wundef $(if $(WERROR),-Werror)
HARDENING := -fstack-protector-strong -fstack-clash-protection -fPIE

ifeq ($(SANITIZE),)
HARDENING += $(if $(filter -O0,$(CFLAGS)),,-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2)
else ifeq ($(SANITIZE),address)
SANITIZER := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
else
SANITIZER := -O1 -fsanitize=$(SANITIZE)
endif

# Expanded once, on first use: the libraries may only just have been installed.
module_cflags = $(eval module_cflags := $$(patsubst -I%,-isystem %,\
	$$(shell pkg-config --cflags $$(sort $$(MODULES)))))$(module_cflags)
module_libs = $(eval module_libs := $$(shell pkg-config --libs $$(sort $$(MODULES))))$(module_libs)

SOURCE_FLAGS = -std=c11 -D_GNU_SOURCE -DMCPTT_VERSION='"$(VERSION)"' -I. $(FEATURES) $(module_cflags)
ALL_CFLAGS = $(SOURCE_FLAGS) $(WARNINGS) -pthread $(CPPFLAGS) $(CFLAGS) $(HARDENING) $(SANITIZER)
ALL_LDFLAGS = -pthread -pie -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed $(LDFLAGS) $(SANITIZER)
LINK = $(CC) $(ALL_LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^) $(module_libs) $(PLAIN_LIBS) -lm

# $(call objects,FOLDER...): the object of every C file in or below the folders.
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(sort $(shell find $(1) -name '*.c' 2>/dev/null)))

# $(call write_if_changed,TEXT): a recipe that rewrites its target only when the text has changed.
write_if_changed = mkdir -p $(@D) && text='$(subst ','\'',$(1))' && \
	{ [ "$$text" = "$$(cat $@ 2>/dev/null)" ] || printf '%s\n' "$$text" >$@; }

.PHONY: FORCE
$(BUILD)/flags: FORCE
	@$(call write_if_changed,$(CC) $(VERSION) $(FEATURES) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $(SANITIZE))

# So that an archive loses the object of a source file that is gone.
$(BUILD)/sources: FORCE
	@$(call write_if_changed,$(call objects,server authz db floor lib))

$(BUILD)/libraries-found: $(wildcard mk/*.mk) $(BUILD)/flags
	@CC='$(CC) $(CPPFLAGS) $(LDFLAGS)' scripts/check-libraries.sh \
		$(sort $(MODULES) $(filter -l%,$(PLAIN_LIBS)) $(HEADERS))
	@touch $@

$(BUILD)/obj/%.o: %.c $(BUILD)/flags | $(BUILD)/libraries-found
	@mkdir -p $(@D)
	@echo "  CC  $<"
	@$(CC) $(ALL_CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/%.a: $(BUILD)/sources
	@mkdir -p $(@D)
	@rm -f $@
	@$(AR) rcs $@ $(filter %.o,$^)

# In link order: a layer uses only those after it.
LAYERS := $(BUILD)/libserver.a $(BUILD)/libauthz.a $(BUILD)/libdb.a $(BUILD)/libfloor.a \
	$(BUILD)/libmcptt.a

$(BUILD)/libserver.a: $(filter-out %/server/main.o,$(call objects,server))
$(BUILD)/libauthz.a: $(call objects,authz)
$(BUILD)/libdb.a: $(call objects,db)
$(BUILD)/libfloor.a: $(call objects,floor)
$(BUILD)/libmcptt.a: $(call objects,lib)
PROGRAMS += $(LAYERS)
