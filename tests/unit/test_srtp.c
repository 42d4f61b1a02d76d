/* SRTP and SRTCP sessions, and above all the setting of indices that libsrtp2 has no call for. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/util.h"
#include "tests/unit/packets.h"

#define SSRC 0x53535353

static struct crypto_key key;
static struct crypto_session *sender;
static struct crypto_session *receiver;

static int close_sessions(UNUSED void **state)
{
	crypto_session_free(sender);
	crypto_session_free(receiver);
	sender = receiver = NULL;
	return 0;
}

static void open_sessions(void)
{
	close_sessions(NULL);
	assert_int_equal(crypto_session_new(&sender, &key, CRYPTO_SEND), 0);
	assert_int_equal(crypto_session_new(&receiver, &key, CRYPTO_RECEIVE), 0);
}

/* For `for (int i = 0; each_key(i); i++)`: both suites, with and without an MKI. */
static bool each_key(int number)
{
	key = sample_key(number % 2 ? CRYPTO_AEAD_AES_128_GCM : CRYPTO_AES_CM_128_HMAC_SHA1_80, 7);
	key.mki_len = number / 2 ? 4 : 0;
	key.mki = number / 2 ? 0x20000001 : 0;
	open_sessions();
	return number < 4;
}

static struct sample sealed_rtp(uint32_t ssrc, uint16_t sequence)
{
	struct sample packet = sample_rtp(ssrc, sequence);

	assert_int_equal(crypto_seal_rtp(sender, packet.data, &packet.len), 0);
	return packet;
}

static struct sample sealed_rtcp(uint32_t ssrc, uint32_t index)
{
	struct sample packet = sample_rtcp(ssrc);

	assert_int_equal(crypto_seal_rtcp_at(sender, packet.data, &packet.len, index), 0);
	return packet;
}

static int open_rtp(struct sample packet)
{
	return crypto_open_rtp(receiver, packet.data, &packet.len);
}

static int open_rtcp(struct sample packet)
{
	return crypto_open_rtcp(receiver, packet.data, &packet.len);
}

/* The vector was computed from RFC 7714 without libsrtp2. */
static void gcm_srtcp_with_an_mki_equals_the_vector(UNUSED void **state)
{
	key = (struct crypto_key){ CRYPTO_AEAD_AES_128_GCM, .mki_len = 4, .mki = 0x20000001 };
	memcpy(key.key, sample_hex("cc8b19f831d29ca809e4571918e91efa").data, 16);
	memcpy(key.salt, sample_hex("043ac01787e3e6661a0a63b4").data, 12);
	open_sessions();
	assert_sample_equal(sealed_rtcp(SSRC, 1),
			    sample_hex("85cc0003 53535353 30b327b4 c2fee7e6 9c8c4b94 b6843597"
				       "30b76870 12611b9a 80000001 20000001"));

	struct sample first = sample_hex("85cc0003 53535353 1ac732da 606ba4a3 bdb2f5cb 802e3162"
					 "48ba53da 1312f35f 80000000 20000001");

	assert_int_equal(crypto_open_rtcp(receiver, first.data, &first.len), 0);
	assert_sample_equal(first, sample_rtcp(SSRC));
}

static void a_packet_opens_once_and_only_if_it_is_whole(UNUSED void **state)
{
	for (int i = 0; each_key(i); i++) {
		const struct sample packets[] = { sealed_rtp(SSRC, 9), sealed_rtcp(SSRC, 1) };
		int (*const open[])(struct sample) = { open_rtp, open_rtcp };

		assert_null(memmem(packets[0].data, packets[0].len, "speech", 6));
		assert_null(memmem(packets[1].data, packets[1].len, "MCPT", 4));
		for (size_t kind = 0; kind < 2; kind++) {
			for (size_t at = 0; at < packets[kind].len; at++) {
				struct sample changed = packets[kind];

				changed.data[at] ^= 0x80;
				assert_int_equal(open[kind](changed), EBADMSG);
				changed = packets[kind];
				changed.len = at;
				assert_int_equal(open[kind](changed), EBADMSG);
			}
			assert_int_equal(open[kind](packets[kind]), 0);
			assert_int_equal(open[kind](packets[kind]), EALREADY);
		}
	}
}

static void a_used_index_is_never_sealed_again(UNUSED void **state)
{
	for (int i = 0; each_key(i); i++) {
		struct sample audio = sample_rtp(SSRC, 9);
		struct sample report = sample_rtcp(SSRC);

		sealed_rtp(SSRC, 9);
		sealed_rtcp(SSRC, 5);
		/* A far jump changes the policy, which must not make libsrtp2 forget. */
		sealed_rtcp(SSRC + 1, 1 << 20);
		assert_int_equal(crypto_seal_rtcp_at(sender, report.data, &report.len, 5),
				 EALREADY);
		assert_int_equal(crypto_seal_rtcp_at(sender, report.data, &report.len, 1U << 31),
				 ENOSPC);
		open_sessions();
		sealed_rtp(SSRC, 9);
		assert_int_equal(crypto_seal_rtp(sender, audio.data, &audio.len), EALREADY);
	}
}

static void srtcp_is_sealed_at_the_index_asked_for(UNUSED void **state)
{
	static const uint32_t indices[] = {
		1, 2, 34, 68, 200, 1 << 20, (1 << 20) + 1, 1 << 30, CRYPTO_RTCP_INDEX_MAX
	};

	for (int i = 0; each_key(i); i++) {
		for (size_t k = 0; k < 2 * ARRAY_LEN(indices); k++) {
			struct sample packet = sealed_rtcp(SSRC + k % 2, indices[k / 2]);

			assert_int_equal(crypto_rtcp_index(&key, packet.data, packet.len),
					 indices[k / 2]);
			assert_null(memmem(packet.data, packet.len, "MCPT", 4));
			assert_int_equal(open_rtcp(packet), 0);
		}
	}
}

static void a_resumed_receiver_knows_the_rollover_counter(UNUSED void **state)
{
	for (int i = 0; each_key(i); i++) {
		const uint32_t index = 200000;

		for (uint32_t at = 0; at < index; at += 20000)
			sealed_rtp(SSRC, (uint16_t)at);

		struct sample next = sealed_rtp(SSRC, (uint16_t)index);

		assert_int_equal(open_rtp(next), EBADMSG);
		assert_int_equal(crypto_resume_rtp(receiver, SSRC, index - 1000), 0);
		assert_int_equal(open_rtp(sample_rtp(SSRC, (uint16_t)index)), EBADMSG);
		assert_int_equal(open_rtp(next), 0);
		assert_int_equal(crypto_rtp_rollovers(receiver, SSRC), 3);
	}
}

static void the_number_of_sources_is_bounded(UNUSED void **state)
{
	struct sample extra = sample_rtp(CRYPTO_SOURCES_MAX, 1);

	each_key(1);
	for (uint32_t ssrc = 0; ssrc < CRYPTO_SOURCES_MAX; ssrc++)
		sealed_rtp(ssrc, 1);
	assert_int_equal(crypto_seal_rtp(sender, extra.data, &extra.len), ENOSPC);

	open_sessions();
	for (uint32_t ssrc = 0; ssrc < 3 * CRYPTO_SOURCES_MAX; ssrc++)
		assert_int_equal(open_rtcp(sealed_rtcp(ssrc, 3)), 0);
}

static void an_unusable_key_makes_no_session(UNUSED void **state)
{
	struct crypto_session *session;

	key = (struct crypto_key){ 0 };
	assert_int_equal(crypto_session_new(&session, &key, CRYPTO_SEND), EINVAL);
	key = (struct crypto_key){ CRYPTO_AEAD_AES_128_GCM, .mki_len = 5 };
	assert_int_equal(crypto_session_new(&session, &key, CRYPTO_SEND), EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(gcm_srtcp_with_an_mki_equals_the_vector),
		cmocka_unit_test(a_packet_opens_once_and_only_if_it_is_whole),
		cmocka_unit_test(a_used_index_is_never_sealed_again),
		cmocka_unit_test(srtcp_is_sealed_at_the_index_asked_for),
		cmocka_unit_test(a_resumed_receiver_knows_the_rollover_counter),
		cmocka_unit_test(the_number_of_sources_is_bounded),
		cmocka_unit_test(an_unusable_key_makes_no_session),
	};

	return cmocka_run_group_tests(tests, NULL, close_sessions);
}
