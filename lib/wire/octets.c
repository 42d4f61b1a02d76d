#include "lib/wire/octets.h"

#include <string.h>

const uint8_t *octets_take(struct octets *in, size_t len)
{
	const uint8_t *taken = in->next;

	if (in->failed || len > in->left) {
		in->failed = true;
		in->left = 0;
		return NULL;
	}
	if (len > 0)
		in->next += len;
	in->left -= len;
	return taken;
}

uint32_t octets_uint(struct octets *in, size_t len)
{
	const uint8_t *taken = octets_take(in, len);
	uint32_t value = 0;

	for (size_t i = 0; taken && i < len; i++)
		value = value << 8 | taken[i];
	return value;
}

struct octets octets_counted(struct octets *in, size_t length_len)
{
	size_t len = octets_uint(in, length_len);
	const uint8_t *value = octets_take(in, len);

	return (struct octets){ value, in->failed ? 0 : len, in->failed };
}

void octets_uri(struct octets *in, size_t length_len, char out[URI_SIZE])
{
	struct octets value = octets_counted(in, length_len);
	char text[3 * URI_SIZE];

	out[0] = '\0';
	if (value.left == 0 || value.left >= sizeof(text) || memchr(value.next, 0, value.left)) {
		in->failed = true;
		return;
	}
	memcpy(text, value.next, value.left);
	text[value.left] = '\0';
	if (uri_normalize(out, text) != 0)
		in->failed = true;
}

void octets_add_uint(struct buf *out, size_t len, uint64_t value)
{
	if (value >> (8 * len))
		out->failed = true;
	while (len-- > 0)
		buf_add(out, &(uint8_t){ (uint8_t)(value >> (8 * len)) }, 1);
}

void octets_add_counted(struct buf *out, size_t length_len, const void *value, size_t len)
{
	octets_add_uint(out, length_len, len);
	buf_add(out, value, len);
}
