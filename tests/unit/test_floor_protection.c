/* A leg's protection: no nonce comes twice across calls, directions and restarts. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "floor/media/protection.h"
#include "lib/base/hash.h"
#include "lib/base/util.h"
#include "lib/wire/rtp.h"
#include "tests/unit/packets.h"

#define SSRC 0x0a0a0a0a
#define NONCES_MAX 4096
#define TEST(name) cmocka_unit_test_setup_teardown(name, start_process, end_process)

struct srtp_nonce {
	uint64_t ssrc, index;
};

static struct srtcp_table *table;
static struct srtp_nonce nonces[NONCES_MAX];
static size_t nonce_count;

static int start_process(UNUSED void **state)
{
	nonce_count = 0;
	return srtcp_table_new(&table);
}

static int end_process(UNUSED void **state)
{
	srtcp_table_free(table);
	return 0;
}

static void restart(void)
{
	srtcp_table_free(table);
	assert_int_equal(srtcp_table_new(&table), 0);
}

static struct media_keys sdes_keys(uint8_t receive, uint8_t send)
{
	return (struct media_keys){ .audio_receive = sample_key(CRYPTO_AEAD_AES_128_GCM, receive),
				    .audio_send = sample_key(CRYPTO_AEAD_AES_128_GCM, send) };
}

static struct media_keys control_keys(uint32_t epoch, bool upper_half)
{
	return (struct media_keys){ .control = sample_key(CRYPTO_AEAD_AES_128_GCM, 9),
				    .control_epoch = epoch,
				    .control_upper_half = upper_half };
}

static struct protection *leg_new(struct media_keys keys, const struct stream_checkpoint *stored,
				  bool restored)
{
	static const struct stream_checkpoint none;
	struct protection *leg;

	assert_true(protection_keys_valid(&keys));
	assert_int_equal(protection_new(&leg, table, stored ? stored : &none, restored), 0);
	protection_set_keys(leg, &keys);
	return leg;
}

static struct crypto_session *peer_new(struct crypto_key key, enum crypto_direction direction)
{
	struct crypto_session *session;

	assert_int_equal(crypto_session_new(&session, &key, direction), 0);
	return session;
}

static int compare_nonces(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct srtp_nonce));
}

static void expect_distinct_nonces(size_t at_least)
{
	assert_in_range(nonce_count, at_least, NONCES_MAX);
	qsort(nonces, nonce_count, sizeof(*nonces), compare_nonces);
	for (size_t i = 1; i < nonce_count; i++)
		assert_int_not_equal(compare_nonces(&nonces[i - 1], &nonces[i]), 0);
}

static struct sample seal_rtcp(struct protection *leg, enum media_channel channel, uint32_t ssrc)
{
	struct crypto_key layout = { .suite = CRYPTO_AEAD_AES_128_GCM };
	struct sample packet = sample_rtcp(ssrc);

	assert_int_equal(protection_seal(leg, channel, packet.data, &packet.len), 0);
	nonces[nonce_count++] =
		(struct srtp_nonce){ rtcp_ssrc(packet.data),
				     crypto_rtcp_index(&layout, packet.data, packet.len) };
	return packet;
}

static int open_copy(struct protection *leg, enum media_channel channel, struct sample packet)
{
	return protection_open(leg, channel, packet.data, &packet.len);
}

/* Whatever is sealed must open at the listener. Returns the header that it saw, or all zero. */
static struct rtp_header relay(struct protection *leg, struct crypto_session *listener,
			       uint32_t ssrc, uint16_t sequence)
{
	struct sample packet = sample_rtp(ssrc, sequence);
	struct rtp_header header = { 0 };
	int err = protection_seal(leg, MEDIA_RTP, packet.data, &packet.len);

	if (err == EALREADY)
		return header;
	assert_int_equal(err, 0);
	assert_int_equal(crypto_open_rtp(listener, packet.data, &packet.len), 0);
	assert_int_equal(rtp_parse(&header, packet.data, packet.len), 0);
	return header;
}

static void control_nonces_differ_across_calls_directions_and_restarts(UNUSED void **state)
{
	for (uint32_t run = 0; run < 6; run++) {
		struct media_keys keys =
			control_keys(run < 4 ? 1 + run / 2 : MEDIA_EPOCH_MAX, run % 2);
		struct protection *calls[3];

		restart();
		for (size_t i = 0; i < ARRAY_LEN(calls); i++)
			calls[i] = leg_new(keys, NULL, false);
		for (uint64_t i = 0; i < 400; i++) {
			size_t call = hash_number(run, i / (i < 200 ? 1 : 50)) % ARRAY_LEN(calls);

			seal_rtcp(calls[call], i % 5 ? MEDIA_FLOOR : MEDIA_RTCP,
				  SSRC + (i % 7 == 0));
		}
		for (size_t i = 0; i < ARRAY_LEN(calls); i++)
			protection_free(calls[i]);
	}
	expect_distinct_nonces(2400);
}

static void a_counter_that_is_used_up_gives_no_index(UNUSED void **state)
{
	uint32_t given = 0;

	for (uint32_t index; (index = srtcp_table_next_index(table, 1, SSRC, 1, false)) != 0;) {
		assert_int_equal(index, 1 << SRTCP_COUNTER_BITS | ++given);
		assert_true(given < 1 << SRTCP_COUNTER_BITS);
	}
	assert_true(given > 1000000);
	assert_int_equal(srtcp_table_next_index(table, 2, SSRC, MEDIA_EPOCH_MAX + 1, false), 0);
}

static void a_floor_message_is_neither_reflected_nor_replayed_into_another_call(UNUSED void **state)
{
	struct media_keys keys = control_keys(1, true);
	struct protection *first = leg_new(keys, NULL, false);
	struct protection *second = leg_new(keys, NULL, false);
	struct crypto_session *client = peer_new(keys.control, CRYPTO_SEND);
	struct sample packet = sample_rtcp(SSRC);

	assert_int_equal(open_copy(first, MEDIA_FLOOR, packet), EBADMSG);
	assert_int_equal(open_copy(first, MEDIA_FLOOR, seal_rtcp(second, MEDIA_FLOOR, SSRC)),
			 EALREADY);
	assert_int_equal(crypto_seal_rtcp(client, packet.data, &packet.len), 0);
	assert_int_equal(open_copy(second, MEDIA_FLOOR, packet), 0);
	assert_int_equal(open_copy(first, MEDIA_FLOOR, packet), EALREADY);
	assert_false(protection_covers(first, MEDIA_RTP));
	crypto_session_free(client);
	protection_free(first);
	protection_free(second);
}

static void an_orderly_talker_keeps_its_numbers(UNUSED void **state)
{
	static const uint16_t sequences[] = { 65534, 65535, 1, 0, 300 };
	struct media_keys keys = sdes_keys(1, 2);
	struct protection *leg = leg_new(keys, NULL, false);
	struct crypto_session *listener = peer_new(keys.audio_send, CRYPTO_RECEIVE);

	for (size_t i = 0; i < ARRAY_LEN(sequences); i++) {
		struct rtp_header heard = relay(leg, listener, SSRC, sequences[i]);

		assert_int_equal(heard.ssrc, SSRC);
		assert_int_equal(heard.sequence, sequences[i]);
		protection_set_keys(leg, &keys);
	}
	assert_int_equal(relay(leg, listener, SSRC, 300).ssrc, 0);
	assert_int_equal(relay(leg, listener, SSRC + 1, 300).sequence, 301);
	assert_int_equal(protection_audio_ssrc(leg, SSRC + 1), SSRC);
	crypto_session_free(listener);
	protection_free(leg);
}

/* The listener lives through every run and refuses a used index, so relay() would fail. */
static void
audio_nonces_differ_whatever_the_talker_does_and_with_nothing_stored(UNUSED void **state)
{
	struct media_keys keys = sdes_keys(1, 2);
	struct crypto_session *listener = peer_new(keys.audio_send, CRYPTO_RECEIVE);
	unsigned heard = 0;

	for (int run = 0; run < 4; run++) {
		struct protection *leg = leg_new(keys, NULL, run > 0);
		uint32_t ssrc = SSRC;
		uint16_t sequence = 65000;

		restart();
		for (uint64_t i = 0; i < 3000; i++) {
			uint64_t dice = hash_number(77, i);

			ssrc += dice % 97 == 0;
			sequence += dice % 31 == 0 ? dice >> 8
				    : dice % 3     ? 1
						   : (dice >> 8) % 600 - 110;

			uint32_t named = protection_audio_ssrc(leg, ssrc);
			uint32_t seen = relay(leg, listener, ssrc, sequence).ssrc;

			assert_true(seen == named || seen == 0);
			heard += seen != 0;
			if (i % 100 == 0)
				assert_int_equal(rtcp_ssrc(seal_rtcp(leg, MEDIA_RTCP, ssrc).data),
						 named);
		}
		protection_free(leg);
	}
	assert_in_range(heard, 11000, 12000);
	expect_distinct_nonces(120);
	crypto_session_free(listener);
}

static void a_key_that_comes_back_starts_a_new_stream(UNUSED void **state)
{
	struct media_keys keys = sdes_keys(1, 2);
	struct media_keys other = sdes_keys(1, 3);
	struct protection *leg = leg_new(keys, NULL, false);
	struct crypto_session *listener = peer_new(keys.audio_send, CRYPTO_RECEIVE);

	assert_int_equal(relay(leg, listener, SSRC, 1).ssrc, SSRC);
	protection_set_keys(leg, &other);
	protection_set_keys(leg, &keys);
	assert_int_equal(relay(leg, listener, SSRC, 1).sequence, 1);
	crypto_session_free(listener);
	protection_free(leg);
}

static void a_restored_leg_follows_a_talker_past_rollovers(UNUSED void **state)
{
	struct media_keys keys = sdes_keys(1, 2);
	struct stream_checkpoint stored = { 0 };
	struct protection *leg = leg_new(keys, NULL, false);
	struct crypto_session *talker = peer_new(keys.audio_receive, CRYPTO_SEND);
	struct sample old = { 0 };
	unsigned writes = 0;

	for (uint32_t index = 60000; index <= 200000; index += 100) {
		struct sample packet = sample_rtp(SSRC, (uint16_t)index);

		if (index == 200000) {
			protection_free(leg);
			leg = leg_new(keys, &stored, true);
		}
		assert_int_equal(crypto_seal_rtp(talker, packet.data, &packet.len), 0);
		assert_int_equal(open_copy(leg, MEDIA_RTP, packet), 0);
		if (index == 197000)
			old = packet;
		if (index < 200000 && protection_wants_checkpoint(leg)) {
			stored = protection_checkpoint(leg);
			writes++;
		}
	}
	assert_in_range(writes, 100, 1 + 140000 / PROTECTION_CHECKPOINT_STEP);
	assert_int_equal(open_copy(leg, MEDIA_RTP, old), EALREADY);
	crypto_session_free(talker);
	protection_free(leg);
}

static void keys_that_could_repeat_a_nonce_are_refused(UNUSED void **state)
{
	struct media_keys rows[] = { sdes_keys(1, 1), sdes_keys(1, 2), control_keys(0, true),
				     control_keys(MEDIA_EPOCH_MAX + 1, true) };

	rows[1].audio_receive.suite = CRYPTO_NONE;
	for (size_t i = 0; i < ARRAY_LEN(rows); i++)
		assert_false(protection_keys_valid(&rows[i]));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(control_nonces_differ_across_calls_directions_and_restarts),
		TEST(a_counter_that_is_used_up_gives_no_index),
		TEST(a_floor_message_is_neither_reflected_nor_replayed_into_another_call),
		TEST(an_orderly_talker_keeps_its_numbers),
		TEST(audio_nonces_differ_whatever_the_talker_does_and_with_nothing_stored),
		TEST(a_key_that_comes_back_starts_a_new_stream),
		TEST(a_restored_leg_follows_a_talker_past_rollovers),
		TEST(keys_that_could_repeat_a_nonce_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
