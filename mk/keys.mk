# Key management. `make MIKEY=0` leaves out MIKEY-SAKKE, and with it wolfSSL, which is under the GPL.

MIKEY ?= 1

MODULES += libcrypto jansson
PACKAGES_BUILD += libssl-dev libjansson-dev
PACKAGES_TEST += python3-cryptography baresip-core

ifneq ($(MIKEY),0)
FEATURES += -DWITH_MIKEY
MODULES += wolfssl
PACKAGES_BUILD += libwolfssl-dev
endif
