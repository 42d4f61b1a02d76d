/* A record as it comes from SQLite or Redis. The first line is its key; each kind gets a try. */
#include "db/internal.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct records records;
	char *key = fuzz_take_line(&data, &len);

	REQUIRE(records_init(&records, record_types, NULL, false) == 0);
	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		struct record_data stored = { kind, key, (const char *)data, len, 1 };
		int err = record_apply(&records, &stored);

		REQUIRE(record_apply(&records, &stored) == err); /* in place of itself */
		REQUIRE(!record_find(&records, kind, key) == (err != 0));
		if (!err)
			fuzz_accept();
		stored.value = NULL;
		REQUIRE(record_apply(&records, &stored) == 0 && !record_next(&records, kind, NULL));
	}
	records_free(&records); /* what is left in an index then shows as a leak */
	free(key);
	return 0;
}
