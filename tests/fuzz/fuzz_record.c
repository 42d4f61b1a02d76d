/* A record as it comes from SQLite or Redis. The first line is its key; each kind gets a try. */
#include "db/internal.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	static struct db db;
	char *key = fuzz_take_line(&data, &len);

	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		struct record_data data = { kind, key, (const char *)data, len, 1 };
		int err = record_apply(&db, &data);

		REQUIRE(record_apply(&db, &data) == err); /* in place of itself */
		REQUIRE(!record_find(&db, kind, key) == (err != 0));
		data.value = NULL;
		REQUIRE(record_apply(&db, &data) == 0 && !record_next(&db, kind, NULL));
	}
	REQUIRE(!table_count(&db.bindings_by_user) && !table_count(&db.calls_by_user));
	free(key);
	return 0;
}
