# The store (db/) and the checks that read it (authz/).

MODULES += sqlite3 libcrypto libjwt jansson hiredis
PACKAGES_BUILD += libsqlite3-dev libssl-dev libjwt-dev libjansson-dev libhiredis-dev
PACKAGES_TEST += redis-server keepalived

$(BUILD)/obj/db/redis/master.o: db/redis/store.lua
