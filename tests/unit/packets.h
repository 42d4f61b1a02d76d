/* Packets for the tests of floor messages, RTP and SRTP. */
#ifndef TESTS_UNIT_PACKETS_H
#define TESTS_UNIT_PACKETS_H

#include <stdalign.h>

#include "lib/srtp/session.h"

struct sample {
	size_t len;
	alignas(8) uint8_t data[512];
};

/* Hexadecimal digits, which spaces may divide. */
struct sample sample_hex(const char *text);
struct sample sample_rtp(uint32_t ssrc, uint16_t sequence);
/* A Floor Idle. */
struct sample sample_rtcp(uint32_t ssrc);
struct crypto_key sample_key(enum crypto_suite suite, uint8_t fill);

#define assert_sample_equal(a, b)                                                                  \
	do {                                                                                       \
		struct sample left = (a), right = (b);                                             \
		assert_int_equal(left.len, right.len);                                             \
		assert_memory_equal(left.data, right.data, left.len);                              \
	} while (0)

#endif
