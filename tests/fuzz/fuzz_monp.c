#include "lib/wire/monp.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct buf first = { 0 };
	struct buf second = { 0 };
	struct monp_msg msg;
	struct monp_msg again;

	if (monp_parse(&msg, data, len) != 0)
		return 0;
	fuzz_accept();
	monp_write(&first, &msg);
	REQUIRE(monp_parse(&again, first.data, first.len) == 0);
	monp_write(&second, &again);
	fuzz_require_same(&first, &second);
	return 0;
}
