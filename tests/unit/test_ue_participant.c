/* The on-network floor participant, on a fake clock. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "tests/unit/event_trace.h"
#include "tools/ue/floor/participant.h"

static struct settings settings;
static struct ue_participant participant;
static struct floor_machine *const machine = &participant.machine;
static int64_t now_ms;

static void on_send(void *user UNUSED, const struct floor_msg *msg)
{
	event_trace_add(">%s", floor_type_name(msg->type));
}

static void on_talk(void *user UNUSED, bool talk, const struct floor_msg *grant UNUSED)
{
	event_trace_add(talk ? "talk" : "mute");
}

static void start(enum floor_start how)
{
	static const struct floor_host host = { on_send, on_talk, NULL };

	settings_init(&settings);
	event_trace_begin();
	participant = (struct ue_participant){ .machine = { .ops = &participant_ops,
							    .host = &host,
							    .settings = &settings,
							    .peer = "sip:ben@x.org" } };
	participant_ops.start(machine, how, now_ms);
}

static void pass(int64_t ms)
{
	int64_t until_ms = now_ms + ms;

	while (floor_deadline(machine) <= until_ms) {
		now_ms = floor_deadline(machine);
		participant_ops.advance(machine, now_ms);
	}
	now_ms = until_ms;
}

static void receive(enum floor_type type)
{
	participant_ops.message(machine, &(struct floor_msg){ .type = type }, now_ms);
}

static void start_queued(void)
{
	start(FLOOR_START_LISTENING);
	participant_ops.press(machine, now_ms);
	receive(FLOOR_QUEUE_POSITION_INFO);
	pass(60000);
	assert_trace(">request floor_queued");
}

static void a_request_is_repeated_on_t101_up_to_c101(void **state UNUSED)
{
	start(FLOOR_START_LISTENING);
	settings.c101 = 2;
	participant_ops.press(machine, now_ms);
	pass(settings.t101_ms - 1);
	assert_trace(">request");
	pass(1);
	assert_trace(">request");
	pass(settings.t101_ms);
	assert_trace("floor_denied:no answer");
	assert_int_equal(floor_deadline(machine), NEVER);
}

static void a_release_is_repeated_on_t100_until_idle_or_c100(void **state UNUSED)
{
	start(FLOOR_START_GRANTED);
	participant_ops.release(machine, now_ms);
	pass(settings.t100_ms - 1);
	assert_trace("talk mute floor_released >release");
	pass(60000);
	assert_trace(">release >release");

	start(FLOOR_START_GRANTED);
	participant_ops.release(machine, now_ms);
	receive(FLOOR_GRANTED);
	receive(FLOOR_IDLE);
	pass(60000);
	assert_trace("talk mute floor_released >release floor_idle");
}

static void a_lost_grant_of_the_implicit_request_is_asked_for(void **state UNUSED)
{
	start(FLOOR_START_REQUESTED);
	pass(settings.t101_ms);
	receive(FLOOR_GRANTED);
	receive(FLOOR_GRANTED);
	pass(60000);
	assert_trace(">request talk");
}

static void a_grant_that_nobody_wants_is_given_back(void **state UNUSED)
{
	start(FLOOR_START_LISTENING);
	receive(FLOOR_IDLE);
	receive(FLOOR_GRANTED);
	assert_trace("floor_idle >release");
}

static void a_revoke_stops_the_speech_and_is_answered(void **state UNUSED)
{
	start(FLOOR_START_GRANTED);
	receive(FLOOR_REVOKE);
	receive(FLOOR_REVOKE);
	receive(FLOOR_TAKEN);
	pass(settings.t100_ms);
	assert_trace("talk mute floor_revoked:other reason >release floor_taken");
}

static void t103_frees_the_floor_of_a_silent_talker(void **state UNUSED)
{
	start(FLOOR_START_LISTENING);
	receive(FLOOR_TAKEN);
	pass(settings.t103_ms - 1);
	participant_ops.speech(machine, 1, now_ms);
	pass(settings.t103_ms - 1);
	assert_trace("floor_taken");
	pass(1);
	assert_trace("floor_idle");
}

static void a_queued_request_is_granted_denied_or_withdrawn(void **state UNUSED)
{
	start_queued();
	receive(FLOOR_GRANTED);
	assert_trace("talk");
	start_queued();
	receive(FLOOR_DENY);
	assert_trace("floor_denied:other reason");
	start_queued();
	participant_ops.release(machine, now_ms);
	assert_trace("floor_released >release");
}

static void an_unanswered_position_request_gives_up_the_place(void **state UNUSED)
{
	start_queued();
	participant_ops.press(machine, now_ms);
	pass(settings.c104 * settings.t104_ms);
	assert_trace(">queue_position_request >queue_position_request >queue_position_request "
		     "floor_denied:no answer >release");
}

static void a_held_button_asks_again_when_the_server_has_forgotten_it(void **state UNUSED)
{
	start(FLOOR_START_GRANTED);
	receive(FLOOR_IDLE);
	assert_trace("talk mute floor_idle >request");
	start_queued();
	receive(FLOOR_IDLE);
	assert_trace("floor_idle >request");
}

static void the_grant_of_an_upgrade_may_come_early_or_be_lost(void **state UNUSED)
{
	start(FLOOR_START_LISTENING);
	receive(FLOOR_IDLE);
	participant_ops.upgrade(machine, FLOOR_UPGRADE_SENT, now_ms);
	receive(FLOOR_GRANTED);
	participant_ops.upgrade(machine, FLOOR_UPGRADE_ACCEPTED, now_ms);
	pass(60000);
	assert_trace("floor_idle talk");

	start(FLOOR_START_LISTENING);
	participant_ops.upgrade(machine, FLOOR_UPGRADE_SENT, now_ms);
	participant_ops.upgrade(machine, FLOOR_UPGRADE_ACCEPTED, now_ms);
	pass(settings.t101_ms);
	assert_trace(">request");
}

static void an_upgrade_outlasts_a_late_first_floor_taken(void **state UNUSED)
{
	start(FLOOR_START_LISTENING);
	participant_ops.upgrade(machine, FLOOR_UPGRADE_SENT, now_ms);
	participant_ops.upgrade(machine, FLOOR_UPGRADE_ACCEPTED, now_ms);
	receive(FLOOR_TAKEN);
	receive(FLOOR_GRANTED);
	assert_trace("floor_taken talk");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_request_is_repeated_on_t101_up_to_c101),
		cmocka_unit_test(a_release_is_repeated_on_t100_until_idle_or_c100),
		cmocka_unit_test(a_lost_grant_of_the_implicit_request_is_asked_for),
		cmocka_unit_test(a_grant_that_nobody_wants_is_given_back),
		cmocka_unit_test(a_revoke_stops_the_speech_and_is_answered),
		cmocka_unit_test(t103_frees_the_floor_of_a_silent_talker),
		cmocka_unit_test(a_queued_request_is_granted_denied_or_withdrawn),
		cmocka_unit_test(an_unanswered_position_request_gives_up_the_place),
		cmocka_unit_test(a_held_button_asks_again_when_the_server_has_forgotten_it),
		cmocka_unit_test(the_grant_of_an_upgrade_may_come_early_or_be_lost),
		cmocka_unit_test(an_upgrade_outlasts_a_late_first_floor_taken),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
