#include <errno.h>

#include "lib/wire/floor_msg.h"
#include "tests/fuzz/fuzz.h"

static void write_and_parse(const struct floor_msg *msg)
{
	uint8_t first[FLOOR_MSG_MAX];
	uint8_t second[FLOOR_MSG_MAX];
	size_t len = floor_msg_write(msg, first, sizeof(first));
	struct floor_msg again;
	size_t used;

	if (!len)
		return;
	fuzz_accept();
	REQUIRE(floor_msg_parse(&again, first, len, &used) == 0 && used == len);
	REQUIRE(again.type == msg->type && again.fields == msg->fields);
	REQUIRE(floor_msg_write(&again, second, sizeof(second)) == len);
	REQUIRE(memcmp(first, second, len) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	for (size_t at = 0, used; at < len; at += used) {
		struct floor_msg msg;
		int err = floor_msg_parse(&msg, data + at, len - at, &used);

		if (err == EBADMSG)
			break;
		REQUIRE(used > 0 && used <= len - at);
		if (!err)
			write_and_parse(&msg);
	}
	return 0;
}
