#include "tests/unit/packets.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/wire/rtp.h"

struct sample sample_hex(const char *text)
{
	struct sample sample = { 0 };

	for (; *(text += strspn(text, " ")); text += 2) {
		if (!text_from_hex(&sample.data[sample.len++], 1, (char[]){ text[0], text[1], 0 }))
			abort();
	}
	return sample;
}

struct sample sample_rtp(uint32_t ssrc, uint16_t sequence)
{
	struct sample sample = sample_hex("80630000 00000140 00000000 f044 73706565636820686572");

	rtp_set_source(sample.data, ssrc, sequence);
	return sample;
}

struct sample sample_rtcp(uint32_t ssrc)
{
	struct sample sample = sample_hex("85cc0003 00000000 4d435054 08020002");

	rtcp_set_ssrc(sample.data, ssrc);
	return sample;
}

struct crypto_key sample_key(enum crypto_suite suite, uint8_t fill)
{
	struct crypto_key key = { .suite = suite };

	memset(key.key, fill, sizeof(key.key));
	memset(key.salt, fill + 1, crypto_salt_len(suite));
	return key;
}
