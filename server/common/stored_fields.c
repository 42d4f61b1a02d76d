#include "server/common/stored_fields.h"

#include <string.h>

#include "lib/base/addr.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/srtp/key.h"

union number {
	uint8_t u8;
	uint16_t u16;
	uint32_t u32;
	uint64_t u64;
};

static uint64_t load_number(const void *at, size_t size)
{
	union number number = { .u64 = 0 };

	memcpy(&number, at, size);
	if (size <= 2)
		return size == 1 ? number.u8 : number.u16;
	return size == 4 ? number.u32 : number.u64;
}

static void store_number(void *at, size_t size, uint64_t value)
{
	union number number = { .u64 = value };

	if (size == 1)
		number.u8 = (uint8_t)value;
	else if (size == 2)
		number.u16 = (uint16_t)value;
	else if (size == 4)
		number.u32 = (uint32_t)value;
	memcpy(at, &number, size);
}

static void write_field(struct buf *out, const struct stored_field *field, const void *at)
{
	static const uint8_t no_key[CRYPTO_KEY_LEN];
	char text[ADDR_TEXT_SIZE];

	if (field->kind == STORED_NUMBER) {
		pairs_add_int(out, field->name, (int64_t)load_number(at, field->size));
	} else if (field->kind == STORED_TIME && *(const int64_t *)at) {
		pairs_add_int(out, field->name,
			      *(const int64_t *)at + clock_wall_ms() - clock_mono_ms());
	} else if (field->kind == STORED_TEXT) {
		pairs_add(out, field->name, *(char *const *)at);
	} else if (field->kind == STORED_ADDRESS && addr_is_set(at)) {
		pairs_add(out, field->name, addr_format(at, text));
	} else if (field->kind == STORED_KEY && memcmp(at, no_key, field->size) != 0) {
		text_to_hex(text, at, field->size);
		pairs_add(out, field->name, text);
		explicit_bzero(text, sizeof(text));
	}
}

void stored_fields_write(struct buf *out, const struct stored_field *fields, const void *base)
{
	for (const struct stored_field *field = fields; field->name; field++)
		write_field(out, field, (const char *)base + field->offset);
}

/* A time that a step of the clock has put in the future is now. */
static int64_t monotonic(uint64_t wall_ms)
{
	int64_t age_ms = clock_wall_ms() - (int64_t)wall_ms;
	int64_t time_ms = clock_mono_ms() - (age_ms > 0 ? age_ms : 0);

	return time_ms ? time_ms : -1;
}

static bool read_field(const struct stored_field *field, void *at, const char *text)
{
	uint64_t widest = field->size < 8 ? (UINT64_C(1) << (8 * field->size)) - 1 : INT64_MAX;
	uint64_t number = 0;

	if (field->kind == STORED_TEXT)
		return text_replace(at, text) == 0;
	if (field->kind == STORED_ADDRESS)
		return !text || addr_parse(at, text) == 0;
	if (field->kind == STORED_KEY)
		return !text || text_from_hex(at, field->size, text);
	if (text && !text_to_uint(text, strlen(text), field->max ? field->max : widest, &number))
		return false;
	if (field->kind == STORED_TIME)
		*(int64_t *)at = number ? monotonic(number) : 0;
	else
		store_number(at, field->size, number);
	return true;
}

bool stored_fields_read(struct pairs saved, const struct stored_field *fields, void *base)
{
	for (const struct stored_field *field = fields; field->name; field++) {
		if (!read_field(field, (char *)base + field->offset, pairs_get(saved, field->name)))
			return false;
	}
	return true;
}
