# Key management. `make MIKEY=0` leaves out MIKEY-SAKKE, and with it wolfSSL, which is under the GPL.

MIKEY ?= 1

MODULES += libcrypto jansson
PACKAGES_BUILD += libssl-dev libjansson-dev
PACKAGES_TEST += python3-cryptography

ifeq ($(MIKEY),0)
LEFT_OUT += lib/keys/eccsi.c lib/keys/sakke.c lib/keys/wolf.c
else
FEATURES += -DWITH_MIKEY
MODULES += wolfssl
PACKAGES_BUILD += libwolfssl-dev
LEFT_OUT += lib/keys/ibc_absent.c
endif
