# The store (db/) and the checks that read it (authz/).

MODULES += sqlite3 libcrypto libjwt jansson
PACKAGES_BUILD += libsqlite3-dev libssl-dev libjwt-dev libjansson-dev
