#include "lib/wire/discovery.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct buf first = { 0 };
	struct buf second = { 0 };
	struct discovery_msg msg;
	struct discovery_msg again;

	if (discovery_parse(&msg, data, len) != 0)
		return 0;
	fuzz_accept();
	discovery_write(&first, &msg);
	REQUIRE(discovery_parse(&again, first.data, first.len) == 0);
	discovery_write(&second, &again);
	fuzz_require_same(&first, &second);
	return 0;
}
