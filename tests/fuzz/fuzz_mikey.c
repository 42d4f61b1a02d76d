#include "lib/wire/mikey.h"
#include "tests/fuzz/fuzz.h"

static void write_and_parse(const struct mikey_message *message)
{
	static const uint8_t signature[MIKEY_SIGNATURE_LEN];
	struct buf first = { 0 };
	struct buf second = { 0 };
	struct mikey_message again;

	fuzz_accept();
	mikey_write(&first, message);
	buf_add(&first, signature, sizeof(signature));
	REQUIRE(!mikey_parse(&again, first.data, first.len));
	REQUIRE(again.key_id == message->key_id && again.time_s == message->time_s);
	mikey_write(&second, &again);
	buf_add(&second, signature, sizeof(signature));
	fuzz_require_same(&first, &second);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	uint8_t bytes[MIKEY_MAX_BYTES];
	struct mikey_message message;
	size_t unwrapped;

	if (!mikey_parse(&message, data, len) || (!mikey_unwrap(bytes, &unwrapped, data, len) &&
						  !mikey_parse(&message, bytes, unwrapped)))
		write_and_parse(&message);

	char *attribute = fuzz_take_line(&data, &len);

	mikey_key_id(attribute);
	free(attribute);
	return 0;
}
