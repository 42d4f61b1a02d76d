/* Bridges as group calls use them: many members, of whom some are odd, dead or rude. */
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/util.h"
#include "lib/wire/rtp_octets.h"
#include "tests/unit/media_rig.h"

#define LARGE_TEST(name)                                                                           \
	cmocka_unit_test_setup_teardown(name, media_rig_setup_large, media_rig_teardown)
#define FOR_EACH_PARTY(each)                                                                       \
	for (struct rig_party * (each) = ana; (each) < ana + media_rig.party_count; (each)++)

static struct rig_call *call;
static struct rig_party *const ana = &media_rig.parties[0];
static struct rig_party *const ben = &media_rig.parties[1];
static struct rig_party *const cai = &media_rig.parties[2];

static void open_group(size_t size)
{
	call = rig_call_open();
	for (size_t i = 0; i < size; i++)
		rig_party_open((uint8_t)(96 + i % 32), NULL);
}

static void attach_all(void)
{
	FOR_EACH_PARTY (party)
		rig_party_attach(party, call);
}

static void expect_grant(const struct rig_party *talker)
{
	FOR_EACH_PARTY (party)
		rig_expect_floor(party, party == talker ? FLOOR_GRANTED : FLOOR_TAKEN);
}

static void expect_idle(void)
{
	FOR_EACH_PARTY (party)
		rig_expect_floor(party, FLOOR_IDLE);
}

static void start_with(const struct rig_party *talker)
{
	attach_all();
	rig_call_start(call, MEDIA_ARBITRATE, talker);
	expect_grant(talker);
}

static void pass_floor(const struct rig_party *from, const struct rig_party *to)
{
	rig_party_send_floor(from, FLOOR_RELEASE);
	expect_idle();
	rig_party_send_floor(to, FLOOR_REQUEST);
	expect_grant(to);
}

static void expect_heard_by_all(struct rig_party *talker)
{
	rig_party_speak(talker);
	FOR_EACH_PARTY (party) {
		if (party != talker)
			rig_expect_speech(party, talker);
	}
}

static void a_member_without_a_floor_port_or_line_listens(UNUSED void **state)
{
	open_group(3);
	endpoint_drop_floor_port(ben->endpoint);
	cai->config.remote[MEDIA_FLOOR] = (struct addr){ 0 };
	attach_all();
	rig_party_speak(ben);
	rig_party_speak(cai);
	rig_call_start(call, MEDIA_ARBITRATE, ana);
	rig_expect_floor(ana, FLOOR_GRANTED);
	expect_heard_by_all(ana);
	FOR_EACH_PARTY (party)
		rig_expect_nothing(party);
	assert_int_equal(rig_stats().dropped[MEDIA_DROP_NOT_HOLDER], 2);
	assert_int_equal(rig_stats().dropped[MEDIA_DROP_UNSENT], 0);
	assert_int_equal(rig_stats().floor_events[FLOOR_STAT_REVOKED], 0);
}

static void each_member_has_its_bursts_and_talk_time(UNUSED void **state)
{
	int64_t began_ms = clock_mono_ms();

	open_group(3);
	start_with(ana);
	usleep(20000);
	pass_floor(ana, ben);
	assert_true(endpoint_counts(ana->endpoint).talk_ms >= 20);
	pass_floor(ben, ana);
	usleep(20000);
	rig_call_close(call);
	FOR_EACH_PARTY (party) {
		rig_party_close(party);
		rig_await(&party->closes, 1);
	}
	assert_int_equal(ana->counts.talk_bursts, 2);
	assert_int_equal(ben->counts.talk_bursts, 1);
	assert_int_equal(cai->counts.talk_bursts + cai->counts.talk_ms, 0);
	assert_in_range(ana->counts.talk_ms, 40,
			(uint64_t)(clock_mono_ms() - began_ms) - ben->counts.talk_ms);
}

static void talkers_with_one_ssrc_are_both_heard_under_sdes(UNUSED void **state)
{
	open_group(3);
	rig_party_use_sdes(cai);
	ben->ssrc = ana->ssrc;
	start_with(ana);
	expect_heard_by_all(ana);
	pass_floor(ana, ben);
	expect_heard_by_all(ben);
	ben->ssrc = cai->ssrc;
	expect_heard_by_all(ben);
}

static void an_sdes_listener_gets_one_stream_from_any_number_of_talkers(UNUSED void **state)
{
	open_group(2 + 2 * CRYPTO_SOURCES_MAX);
	rig_party_use_sdes(ana);
	start_with(ben);
	for (struct rig_party *talker = cai; talker < ana + media_rig.party_count; talker++) {
		struct rtp_header header;

		pass_floor(talker - 1, talker);
		rig_party_speak(talker);

		struct sample heard = rig_party_receive(ana, MEDIA_RTP);

		assert_int_equal(rtp_parse(&header, heard.data, heard.len), 0);
		assert_int_equal(header.ssrc, cai->ssrc);
		assert_int_equal(header.sequence, talker - ben);
	}
}

static uint32_t timestamp_heard(const struct rig_party *listener)
{
	struct sample heard = rig_party_receive(listener, MEDIA_RTP);

	return octets_get32(heard.data + 4);
}

static void an_sdes_listener_s_timestamps_run_on_from_talker_to_talker(UNUSED void **state)
{
	int64_t began_ms = clock_mono_ms();
	struct sample speech = sample_rtp(1, 1);

	open_group(3);
	rig_party_use_sdes(cai);
	cai->config.clock_rate = 16000;
	start_with(ana);
	rig_party_speak(ana);

	uint32_t first = timestamp_heard(cai);

	pass_floor(ana, ben);
	rtp_set_payload_type(speech.data, ben->payload_type);
	rtp_set_timestamp(speech.data, 0x90000000);
	rig_party_send(ben, MEDIA_RTP, speech);

	uint32_t second = timestamp_heard(cai);

	assert_in_range(second - first, 320, 320 + 16 * (clock_mono_ms() - began_ms));
	rtp_set_source(speech.data, 1, 2);
	rtp_set_timestamp(speech.data, 0x90000140);
	rig_party_send(ben, MEDIA_RTP, speech);
	assert_int_equal(timestamp_heard(cai), second + 0x140);
	rig_party_send(
		ben, MEDIA_RTCP,
		sample_hex("80c80006 00000001 00000000 00000000 90000200 00000002 00000018"));

	struct sample report = rig_party_receive(cai, MEDIA_RTCP);

	assert_int_equal(octets_get32(report.data + 16), second + 0x200);
}

/* To the server it is a header and then octets, of which the last 24 are the tag and the MKI. */
static struct sample under_group_key(const struct rig_party *sender, size_t speech_len)
{
	struct sample packet = sample_rtp(sender->ssrc, 1);

	rtp_set_payload_type(packet.data, sender->payload_type);
	packet.len = RTP_HEADER_LEN + speech_len + 24;
	memset(packet.data + RTP_HEADER_LEN, 0xe7, packet.len - RTP_HEADER_LEN);
	return packet;
}

static void audio_under_a_group_key_passes_unchanged(UNUSED void **state)
{
	open_group(3);
	FOR_EACH_PARTY (party)
		party->config.end_to_end = true;
	attach_all();
	rig_party_send(ben, MEDIA_RTP, under_group_key(ben, 0));
	rig_call_start(call, MEDIA_ARBITRATE, ana);
	expect_grant(ana);

	struct sample speech = under_group_key(ana, 33);

	rig_party_send(ana, MEDIA_RTP, speech);
	assert_sample_equal(rig_party_receive(ben, MEDIA_RTP), speech);
	assert_sample_equal(rig_party_receive(cai, MEDIA_RTP), speech);
	rig_expect_nothing(ben); /* its keep-alive earned no Floor Revoke */
}

static void audio_ahead_of_the_start_is_heard(UNUSED void **state)
{
	open_group(3);
	rig_party_speak(ana);
	start_with(ana);
	rig_expect_speech(ben, ana);
	rig_expect_speech(cai, ana);
}

/* Both wait when the bridge starts, and it reads the audio first. */
static void audio_ahead_of_its_floor_request_is_heard(UNUSED void **state)
{
	open_group(3);
	attach_all();
	rig_party_speak(ben);
	rig_party_send_floor(ben, FLOOR_REQUEST);
	rig_call_start(call, MEDIA_ARBITRATE, NULL);
	expect_idle();
	expect_grant(ben);
	rig_expect_speech(ana, ben);
	rig_expect_speech(cai, ben);
}

/* One socket takes both, which shows their order. */
static void a_joiner_gets_floor_taken_before_audio(UNUSED void **state)
{
	open_group(2);
	start_with(ana);
	rig_party_open(98, NULL);
	cai->config.remote[MEDIA_RTP] = cai->config.remote[MEDIA_FLOOR];
	rig_party_speak(ana);
	rig_party_attach(cai, call);
	for (int i = 0; i < 20; i++)
		rig_party_speak(ana);
	rig_expect_floor(cai, FLOOR_TAKEN);
	rig_party_speak(ana);

	struct sample next = rig_party_receive(cai, MEDIA_FLOOR);

	assert_false(rtcp_has_header(next.data, next.len));
}

static void only_the_talker_s_reports_go_to_the_group(UNUSED void **state)
{
	struct sample report = sample_hex("80c90001 00001000");

	open_group(3);
	start_with(ana);
	rig_party_send(ben, MEDIA_RTCP, sample_hex("80c90001 00001001"));
	rig_await(&ben->checkpoints, 1);
	rig_party_send(ana, MEDIA_RTCP, report);
	assert_sample_equal(rig_party_receive(cai, MEDIA_RTCP), report);
	rig_expect_nothing(ana);
}

/* Ben's ports are closed, Cai never reads, and the fourth sends all that it can. */
static void dead_slow_and_rude_members_cost_a_listener_nothing(UNUSED void **state)
{
	struct rig_party *rude = cai + 1;
	struct rig_party *listener = cai + 2;

	open_group(5);
	start_with(ana);
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		rig_party_move(ben, kind);
	assert_int_equal(
		setsockopt(cai->fds[MEDIA_RTP], SOL_SOCKET, SO_RCVBUF, &(int){ 1 }, sizeof(int)),
		0);
	for (int frame = 0; frame < 50; frame++) {
		for (int i = 0; i < 10; i++) {
			rig_party_speak(rude);
			rig_party_send_floor(rude, i % 2 ? FLOOR_RELEASE : FLOOR_REQUEST);
		}
		rig_party_speak(ana);
		rig_expect_speech(listener, ana);
	}
	rig_expect_nothing(listener);
	rig_expect_nothing(ana);
}

static void a_talker_cannot_flood_a_large_group(UNUSED void **state)
{
	open_group(17);
	start_with(ana);

	int64_t began_ms = clock_mono_ms();

	for (uint64_t sent = 1; sent <= 600; sent++) {
		rig_party_speak(ana);
		while (endpoint_counts(ana->endpoint).packets +
			       rig_stats().dropped[MEDIA_DROP_FLOOD] <
		       sent)
			rig_call_confirm(call);
	}
	assert_in_range(endpoint_counts(ana->endpoint).packets, 250,
			252 + (clock_mono_ms() - began_ms) / 8);
}

static void checkpoints_come_a_few_at_a_time_and_miss_nobody(UNUSED void **state)
{
	open_group(70);
	start_with(ana);
	rig_party_send_floor(ana, FLOOR_ACK);
	rig_await(&call->checkpoints, 1);
	FOR_EACH_PARTY (party)
		rig_party_send(party, MEDIA_RTCP, sample_hex("80c90001 00002000"));
	rig_await(&call->checkpoints, 2);
	rig_party_close(ana + 33); /* the next in the rotation */
	FOR_EACH_PARTY (party) {
		if (party->endpoint)
			rig_await(&party->checkpoints, party == ana ? 2 : 1);
	}
	assert_true(call->checkpoints >= 4);
}

static void a_thousand_listeners_hear_each_talker(UNUSED void **state)
{
	struct rig_party *last = ana + RIG_PARTIES_MAX - 1;
	rlim_t needed = (rlim_t)RIG_PARTIES_MAX * 2 * MEDIA_CHANNELS + 100;
	struct rlimit limit;

	assert_int_equal(getrlimit(RLIMIT_NOFILE, &limit), 0);
	if (limit.rlim_max < needed)
		skip();
	limit.rlim_cur = limit.rlim_max;
	assert_int_equal(setrlimit(RLIMIT_NOFILE, &limit), 0);
	open_group(RIG_PARTIES_MAX);
	for (struct rig_party *party = ben; party < last; party += 10)
		rig_party_use_sdes(party);
	start_with(ana);
	expect_heard_by_all(ana);
	pass_floor(ana, last);
	expect_heard_by_all(last);
	assert_int_equal(rig_stats().dropped[MEDIA_DROP_UNSENT], 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MEDIA_TEST(a_member_without_a_floor_port_or_line_listens),
		MEDIA_TEST(each_member_has_its_bursts_and_talk_time),
		MEDIA_TEST(talkers_with_one_ssrc_are_both_heard_under_sdes),
		LARGE_TEST(an_sdes_listener_gets_one_stream_from_any_number_of_talkers),
		MEDIA_TEST(an_sdes_listener_s_timestamps_run_on_from_talker_to_talker),
		MEDIA_TEST(audio_under_a_group_key_passes_unchanged),
		MEDIA_TEST(audio_ahead_of_the_start_is_heard),
		MEDIA_TEST(audio_ahead_of_its_floor_request_is_heard),
		MEDIA_TEST(a_joiner_gets_floor_taken_before_audio),
		MEDIA_TEST(only_the_talker_s_reports_go_to_the_group),
		MEDIA_TEST(dead_slow_and_rude_members_cost_a_listener_nothing),
		LARGE_TEST(a_talker_cannot_flood_a_large_group),
		LARGE_TEST(checkpoints_come_a_few_at_a_time_and_miss_nobody),
		LARGE_TEST(a_thousand_listeners_hear_each_talker),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
