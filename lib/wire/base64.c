#include "lib/wire/base64.h"

#include <stdint.h>
#include <string.h>

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void base64_write(struct buf *out, const void *bytes, size_t len)
{
	const uint8_t *in = bytes;

	for (size_t at = 0; at < len; at += 3) {
		size_t count = len - at < 3 ? len - at : 3;
		char group[4] = { '=', '=', '=', '=' };
		uint32_t bits = 0;

		for (size_t i = 0; i < count; i++)
			bits |= (uint32_t)in[at + i] << (16 - 8 * i);
		for (size_t i = 0; i <= count; i++)
			group[i] = alphabet[(bits >> (18 - 6 * i)) & 63];
		buf_add(out, group, sizeof(group));
	}
}

bool base64_parse(void *out, size_t size, size_t *out_len, const char *text, size_t len)
{
	uint8_t *bytes = out;
	uint32_t bits = 0;
	unsigned bit_count = 0;
	unsigned padding = 0;
	size_t count = 0;

	for (size_t i = 0; i < len; i++) {
		const char *digit = memchr(alphabet, text[i], sizeof(alphabet) - 1);

		if (!digit) {
			if (text[i] == '=')
				padding++;
			else if (!text[i] || !strchr(" \t\r\n", text[i]))
				return false;
			continue;
		}
		if (padding)
			return false;
		bits = bits << 6 | (uint32_t)(digit - alphabet);
		bit_count += 6;
		if (bit_count >= 8) {
			if (count == size)
				return false;
			bit_count -= 8;
			bytes[count++] = (uint8_t)(bits >> bit_count);
		}
	}
	*out_len = count;
	return bit_count != 6 && (!padding || padding == bit_count / 2);
}
