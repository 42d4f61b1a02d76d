/* Bridges with three and more endpoints, through the public headers and real sockets. */
#include <errno.h>
#include <string.h>

#include "lib/base/util.h"
#include "tests/unit/media_rig.h"

static struct rig_call *call;
static struct rig_party *ana, *ben, *cai, *dan;

/* Ben, who is not the last listener to Ana, and Dan, who is, use SDES. */
static void attach_four(void)
{
	struct rig_party **parties[] = { &ana, &ben, &cai, &dan };

	call = rig_call_open();
	for (size_t i = 0; i < ARRAY_LEN(parties); i++) {
		*parties[i] = rig_party_open((uint8_t)(96 + i), NULL);
		if (i % 2 == 1)
			rig_party_use_sdes(*parties[i]);
		rig_party_attach(*parties[i], call);
	}
}

/* Ana has the floor. */
static void start_four(void)
{
	attach_four();
	rig_call_start(call, MEDIA_ARBITRATE, ana);
	rig_expect_floor(ana, FLOOR_GRANTED);
	rig_expect_floor(ben, FLOOR_TAKEN);
	rig_expect_floor(cai, FLOOR_TAKEN);
	rig_expect_floor(dan, FLOOR_TAKEN);
}

/* Of the parties so far, the other three of the first four hear it. */
static void expect_heard_by_the_rest(struct rig_party *talker)
{
	rig_party_speak(talker);
	for (const struct rig_party *listener = ana; listener <= dan; listener++) {
		if (listener != talker)
			rig_expect_speech(listener, talker);
	}
}

static void expect_taken_by(const struct rig_party *listener, const struct rig_party *talker)
{
	struct floor_bytes name = rig_expect_floor(listener, FLOOR_TAKEN).granted_party;

	assert_int_equal(name.len, strlen(talker->config.mcptt_id));
	assert_memory_equal(name.data, talker->config.mcptt_id, name.len);
}

static void each_listener_has_its_own_payload_type_and_protection(UNUSED void **state)
{
	attach_four();
	rig_call_start(call, MEDIA_DUPLEX, NULL);
	for (int round = 0; round < 2; round++) {
		for (struct rig_party *talker = ana; talker <= dan; talker++)
			expect_heard_by_the_rest(talker);
	}
	rig_call_confirm(call);
	rig_expect_nothing(dan);
	assert_int_equal(endpoint_counts(ana->endpoint).packets, 2);
	assert_int_equal(rig_stats().relayed[MEDIA_RTP], 2 * 4 * 3);
}

static void a_listener_on_hold_or_without_the_codec_is_passed_over(UNUSED void **state)
{
	start_four();
	ben->config.may_receive = false;
	cai->config.payload_types.outbound[BRIDGE_SPEECH] = MEDIA_NO_PAYLOAD_TYPE;
	assert_int_equal(endpoint_update(ben->endpoint, &ben->config), 0);
	assert_int_equal(endpoint_update(cai->endpoint, &cai->config), 0);
	rig_call_confirm(call);
	rig_party_speak(ana);
	rig_expect_speech(dan, ana);
	rig_expect_nothing(ben);
	rig_expect_nothing(cai);
	assert_int_equal(rig_stats().dropped[MEDIA_DROP_UNEXPECTED], 1);
	assert_int_equal(rig_stats().dropped[MEDIA_DROP_ON_HOLD], 0);
}

static void reports_and_forwarded_floor_messages_reach_all_the_others(UNUSED void **state)
{
	struct sample report = sample_hex("80c90001 00001000");

	attach_four();
	for (struct rig_party *party = ben; party <= dan; party++) {
		party->config.send_ssrc = ~party->ssrc;
		assert_int_equal(endpoint_update(party->endpoint, &party->config), 0);
	}
	rig_call_start(call, MEDIA_FORWARD, NULL);
	rig_party_send(ana, MEDIA_RTCP, report);
	rig_party_send_floor(ana, FLOOR_IDLE);
	for (const struct rig_party *party = ben; party <= dan; party++) {
		assert_sample_equal(rig_party_receive(party, MEDIA_RTCP), report);
		assert_int_equal(rig_expect_floor(party, FLOOR_IDLE).sender_ssrc, ~party->ssrc);
	}
}

static void only_the_holder_is_heard(UNUSED void **state)
{
	start_four();
	assert_ptr_equal(bridge_floor_holder(call->bridge), ana);
	rig_party_speak(cai);
	rig_expect_floor(cai, FLOOR_REVOKE);
	expect_heard_by_the_rest(ana);
	rig_call_close(call);
	rig_party_close(ana);
	rig_await(&call->closes, 1);
	rig_await(&ana->closes, 1);
	assert_int_equal(call->counts.talk_bursts, 1);
	assert_int_equal(call->counts.dropped, 1);
	assert_int_equal(ana->counts.packets, 1);
}

static void one_that_is_attached_late_joins_the_burst(UNUSED void **state)
{
	start_four();

	struct rig_party *eva = rig_party_open(110, NULL);

	rig_party_use_sdes(eva);
	expect_heard_by_the_rest(ana);
	rig_party_attach(eva, call);
	expect_taken_by(eva, ana);
	expect_heard_by_the_rest(ana);
	rig_expect_speech(eva, ana);
}

static void the_floor_passes_on_when_the_talker_is_detached(UNUSED void **state)
{
	start_four();
	rig_party_send_floor(cai, FLOOR_REQUEST);
	rig_expect_floor(cai, FLOOR_QUEUE_POSITION_INFO);
	endpoint_detach(ana->endpoint);
	assert_ptr_not_equal(bridge_floor_holder(call->bridge), ana);
	rig_expect_floor(cai, FLOOR_GRANTED);
	expect_taken_by(ben, cai);
	expect_taken_by(dan, cai);
	rig_party_speak(ana);
	rig_party_speak(cai);
	rig_expect_speech(ben, cai);
	rig_expect_speech(dan, cai);
	rig_call_confirm(call);
	assert_ptr_equal(bridge_floor_holder(call->bridge), cai);
	rig_expect_nothing(ana);

	rig_party_close(cai);
	rig_expect_floor(ben, FLOOR_IDLE);
	rig_expect_floor(dan, FLOOR_IDLE);
}

static void an_endpoint_moves_between_threads_with_its_srtp_state(UNUSED void **state)
{
	struct rig_call *calls[] = { rig_call_open(), rig_call_open() };
	struct rig_party *residents[] = { rig_party_open(96, NULL), rig_party_open(97, NULL) };
	struct rig_party *mover = rig_party_open(98, NULL);

	rig_party_use_sdes(mover);
	for (size_t i = 0; i < 2; i++) {
		rig_party_attach(residents[i], calls[i]);
		rig_call_start(calls[i], MEDIA_DUPLEX, NULL);
	}
	for (unsigned move = 0; move < 20; move++) {
		unsigned here = move % 2;

		/* Every other time it goes there and back first, without a pause. */
		for (unsigned hop = move % 4 < 2 ? 2 : 0; hop < 3; hop++) {
			endpoint_detach(mover->endpoint);
			rig_party_attach(mover, calls[(here + hop) % 2]);
		}
		rig_call_confirm(calls[here]);
		rig_party_speak(mover);
		rig_expect_speech(residents[here], mover);
		rig_party_speak(residents[here]);
		rig_expect_speech(mover, residents[here]);
		rig_expect_nothing(residents[1 - here]);
	}
	assert_int_equal(endpoint_counts(mover->endpoint).packets, 20);
}

static void what_arrives_between_two_calls_is_discarded(UNUSED void **state)
{
	attach_four();
	rig_call_start(call, MEDIA_FORWARD, NULL);
	endpoint_detach(ana->endpoint);
	rig_call_confirm(call);
	rig_party_speak(ana);
	rig_party_send_floor(ana, FLOOR_REQUEST);
	rig_party_attach(ana, call);
	rig_call_confirm(call);
	expect_heard_by_the_rest(ana);
	rig_party_send_floor(ana, FLOOR_RELEASE);
	rig_expect_floor(ben, FLOOR_RELEASE);
}

static void audio_waits_for_the_first_start(UNUSED void **state)
{
	attach_four();
	rig_party_speak(ana);
	rig_call_confirm(call);
	rig_expect_nothing(ben);
	rig_call_start(call, MEDIA_DUPLEX, NULL);
	rig_expect_speech(ben, ana);
}

static void set_emergency(struct rig_party *party)
{
	party->config.user.emergency = true;
	assert_int_equal(endpoint_update(party->endpoint, &party->config), 0);
}

/* Taken alone, the first update would have Cai pre-empt Ana. */
static void the_updates_of_a_batch_take_effect_together(UNUSED void **state)
{
	start_four();
	rig_party_send_floor(cai, FLOOR_REQUEST);
	rig_expect_floor(cai, FLOOR_QUEUE_POSITION_INFO);
	media_batch_begin(media_rig.media);
	set_emergency(cai);
	set_emergency(ana);
	assert_int_equal(bridge_update(call->bridge, &(struct bridge_config){ .emergency = true }),
			 0);
	assert_int_equal(endpoint_request_floor(cai->endpoint), 0);
	media_batch_end(media_rig.media);
	rig_await(&cai->results, 1);
	assert_int_equal(cai->result, FLOOR_RESULT_QUEUED);
	assert_true(rig_expect_floor(cai, FLOOR_QUEUE_POSITION_INFO).indicator &
		    FLOOR_INDICATOR_EMERGENCY);
	rig_expect_nothing(ana);
}

static void a_call_that_ends_in_one_batch_sends_nothing_more(UNUSED void **state)
{
	start_four();
	rig_party_send_floor(cai, FLOOR_REQUEST);
	rig_expect_floor(cai, FLOOR_QUEUE_POSITION_INFO);
	media_batch_begin(media_rig.media);
	rig_party_close(ana);
	rig_call_close(call);
	media_batch_end(media_rig.media);
	rig_await(&call->closes, 1);
	assert_int_equal(ana->closes, 1);
	assert_int_equal(call->counts.talk_bursts, 1);
	for (const struct rig_party *party = ana; party <= dan; party++)
		rig_expect_nothing(party);
}

/* Ben is on his way to the other thread, and the teardown does not wait for anything. */
static void close_in_order(const unsigned order[4], bool in_one_batch)
{
	struct rig_call *calls[] = { rig_call_open(), rig_call_open() };
	struct rig_party *parties[] = { rig_party_open(96, NULL), rig_party_open(97, NULL) };

	rig_party_use_sdes(parties[1]);
	rig_party_attach(parties[0], calls[0]);
	rig_party_attach(parties[1], calls[0]);
	rig_call_start(calls[0], MEDIA_ARBITRATE, parties[1]);
	rig_call_start(calls[1], MEDIA_ARBITRATE, NULL);
	rig_party_speak(parties[1]);
	if (in_one_batch)
		media_batch_begin(media_rig.media);
	endpoint_detach(parties[1]->endpoint);
	rig_party_attach(parties[1], calls[1]);
	assert_int_equal(endpoint_request_floor(parties[1]->endpoint), 0);
	for (size_t i = 0; i < 4; i++) {
		if (order[i] < 2)
			rig_call_close(calls[order[i]]);
		else
			rig_party_close(parties[order[i] - 2]);
	}
	if (in_one_batch)
		media_batch_end(media_rig.media);
}

static void bridges_and_endpoints_close_in_any_order(void **state)
{
	for (unsigned code = 0; code < 4 * 256; code++) {
		unsigned order[4] = { code & 3, code >> 2 & 3, code >> 4 & 3, code >> 6 & 3 };

		if ((1 << order[0] | 1 << order[1] | 1 << order[2] | 1 << order[3]) != 0xf)
			continue;
		close_in_order(order, code & 256);
		if (code & 512) {
			rig_await(&media_rig.parties[0].closes, 1);
			rig_await(&media_rig.parties[1].closes, 1);
			assert_int_equal(rig_stats().ports_free, RIG_PORTS);
		}
		media_rig_teardown(state);
		assert_int_equal(media_rig.parties[1].results, 0);
		assert_int_equal(media_rig_setup(state), 0);
	}
}

static void a_restored_endpoint_goes_on_from_its_checkpoint(UNUSED void **state)
{
	start_four();

	struct addr moved = rig_party_move(cai, MEDIA_FLOOR);

	rig_party_send_floor(cai, FLOOR_ACK);

	uint16_t last_sequence = rig_expect_floor(cai, FLOOR_TAKEN).sequence;

	rig_await(&call->checkpoints, 1);
	assert_true(addr_equal(&cai->checkpoint.peer[MEDIA_FLOOR].learnt, &moved));
	assert_int_equal(ben->checkpoints, 0);
	rig_party_close(cai);
	rig_await(&cai->closes, 1);

	struct rig_party *again = rig_party_open(cai->payload_type, &cai->local);
	struct attach_params params = { .label = "member",
					.restores = 1,
					.checkpoint = &cai->checkpoint };

	assert_true(addr_equal(&again->local.floor, &cai->local.floor));
	assert_int_equal(endpoint_attach(again->endpoint, call->bridge, &params, &cai->config), 0);
	assert_true(rig_expect_floor(cai, FLOOR_TAKEN).sequence > last_sequence + 256);
}

static void commands_that_cannot_be_are_refused(UNUSED void **state)
{
	struct attach_params params = { .label = "member" };

	start_four();

	struct rig_party *eva = rig_party_open(110, NULL);
	struct rig_call *other = rig_call_open();
	struct bridge_start start = { .holder = ana->endpoint };
	struct bridge_config config = { 0 };

	assert_int_equal(endpoint_attach(ana->endpoint, other->bridge, &params, &ana->config),
			 EBUSY);
	assert_int_equal(bridge_start(other->bridge, &start, &config), EINVAL);
	assert_int_equal(bridge_start(call->bridge, &start, &config), EINVAL);
	assert_int_equal(endpoint_request_floor(eva->endpoint), EINVAL);
	ana->config.payload_types.inbound[0] = MEDIA_PAYLOAD_TYPES;
	assert_int_equal(endpoint_update(ana->endpoint, &ana->config), EINVAL);
	expect_heard_by_the_rest(ana);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MEDIA_TEST(each_listener_has_its_own_payload_type_and_protection),
		MEDIA_TEST(a_listener_on_hold_or_without_the_codec_is_passed_over),
		MEDIA_TEST(reports_and_forwarded_floor_messages_reach_all_the_others),
		MEDIA_TEST(only_the_holder_is_heard),
		MEDIA_TEST(one_that_is_attached_late_joins_the_burst),
		MEDIA_TEST(the_floor_passes_on_when_the_talker_is_detached),
		MEDIA_TEST(an_endpoint_moves_between_threads_with_its_srtp_state),
		MEDIA_TEST(what_arrives_between_two_calls_is_discarded),
		MEDIA_TEST(audio_waits_for_the_first_start),
		MEDIA_TEST(the_updates_of_a_batch_take_effect_together),
		MEDIA_TEST(a_call_that_ends_in_one_batch_sends_nothing_more),
		MEDIA_TEST(bridges_and_endpoints_close_in_any_order),
		MEDIA_TEST(a_restored_endpoint_goes_on_from_its_checkpoint),
		MEDIA_TEST(commands_that_cannot_be_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
