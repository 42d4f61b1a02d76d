/* The first line is the Content-Type, and the rest the body. */
#include "lib/wire/multipart.h"
#include "tests/fuzz/fuzz.h"

static void write_and_split(const struct parts *parts)
{
	char type[MULTIPART_TYPE_SIZE];
	struct buf body = { 0 };
	struct parts again;

	fuzz_accept();
	multipart_write(&body, type, parts->part, parts->count);
	REQUIRE(!multipart_split(&again, type, body.data, body.len));
	REQUIRE(again.count == parts->count);
	for (size_t i = 0; i < parts->count; i++) {
		const struct part *part = &parts->part[i];

		REQUIRE(strcmp(again.part[i].type, part->type) == 0);
		REQUIRE(again.part[i].len == part->len);
		REQUIRE(memcmp(again.part[i].body, part->body, part->len) == 0);
	}
	buf_free(&body);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	char *type = fuzz_take_line(&data, &len);
	struct parts parts;

	if (!multipart_split(&parts, type, (const char *)data, len)) {
		for (size_t i = 0; i < parts.count; i++)
			fuzz_require_inside(parts.part[i].body, parts.part[i].len, data, len);
		if (parts.count > 1)
			write_and_split(&parts);
	}
	free(type);
	return 0;
}
