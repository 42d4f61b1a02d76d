#include "lib/wire/base64.h"

#include <stdint.h>
#include <string.h>

#include <nettle/base64.h>

#define WHITE_SPACE " \t\r\n"

void base64_write(struct buf *out, const void *bytes, size_t len)
{
	const uint8_t *in = bytes;
	char group[BASE64_TEXT_BLOCK_SIZE];

	for (size_t at = 0; at < len; at += BASE64_BINARY_BLOCK_SIZE) {
		size_t left = len - at;

		base64_encode_raw(group,
				  left < BASE64_BINARY_BLOCK_SIZE ? left : BASE64_BINARY_BLOCK_SIZE,
				  in + at);
		buf_add(out, group, sizeof(group));
	}
}

static bool is_one_of(char c, const char *set)
{
	return c && strchr(set, c);
}

/*
 * Nettle is given only the digits: it would insist on padding and on zeros in the unused bits of
 * the last digit, and would skip a vertical tab or a form feed.
 */
static bool decode(struct base64_decode_ctx *decoder, uint8_t *out, size_t size, size_t *out_len,
		   const char *text, size_t len, const char *skipped)
{
	size_t digits = 0;
	size_t count = 0;

	for (size_t i = 0; i < len; i++) {
		uint8_t octet;

		if (is_one_of(text[i], skipped))
			continue;

		int made = is_one_of(text[i], "=\v\f" WHITE_SPACE)
				   ? -1
				   : base64_decode_single(decoder, &octet, text[i]);

		if (made < 0 || (made && count == size))
			return false;
		if (made)
			out[count++] = octet;
		digits++;
	}
	*out_len = count;
	return digits % BASE64_TEXT_BLOCK_SIZE != 1;
}

bool base64_parse(void *out, size_t size, size_t *out_len, const char *text, size_t len)
{
	struct base64_decode_ctx decoder;
	size_t padding = 0;

	for (; len > 0 && is_one_of(text[len - 1], "=" WHITE_SPACE); len--)
		padding += text[len - 1] == '=';
	base64_decode_init(&decoder);
	return decode(&decoder, out, size, out_len, text, len, WHITE_SPACE) &&
	       (padding == 0 || (padding < BASE64_BINARY_BLOCK_SIZE &&
				 (*out_len + padding) % BASE64_BINARY_BLOCK_SIZE == 0));
}

bool base64url_parse(void *out, size_t size, size_t *out_len, const char *text, size_t len)
{
	struct base64_decode_ctx decoder;

	base64url_decode_init(&decoder);
	return decode(&decoder, out, size, out_len, text, len, "");
}
