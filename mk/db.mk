# The store (db/) and the checks that read it (authz/).

MODULES += sqlite3 libcrypto jansson hiredis
PACKAGES_BUILD += libsqlite3-dev libssl-dev libjansson-dev libhiredis-dev
PACKAGES_TEST += redis-server redis-tools keepalived procps time

$(BUILD)/obj/db/redis/master.o: db/redis/store.lua

# SIZING=--help lists the options.
.PHONY: sizing
## sizing: measure both stores with a million users (a few minutes, and 4 GB of memory)
sizing: deps-test
	+@$(PARALLEL_MAKE) all
	@MCPTT_BUILD=$(BUILD) MCPTT_TEST_TIMEOUT=300 PYTHONPATH=tests/e2e \
		$(PYTHON) -B tests/e2e/scripts/sizing.py $(SIZING)
