/* Two off-network call machines, joined by a link that may lose messages, on a fake clock. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "tests/unit/event_trace.h"
#include "tools/ue/offnet/calls.h"

static struct monp_party {
	struct monp_calls calls;
	struct profile profile;
	struct addr address;
	struct monp_party *other;
	const char *name;
	int open_media;
	size_t inbox_count;
	struct monp_msg inbox[32];
} ana, ben;

static struct monp_party *const parties[] = { &ana, &ben };
static struct settings settings;
static int64_t now_ms;
static int loss_percent;
static unsigned seed;
static int sent[MONP_EMERGENCY_CANCEL_ACK + 1];
static int to_lose[MONP_EMERGENCY_CANCEL_ACK + 1];

static void on_send(void *user, const struct addr *to UNUSED, const struct monp_msg *msg)
{
	struct monp_party *other = ((struct monp_party *)user)->other;

	assert_true(other->inbox_count < ARRAY_LEN(other->inbox));
	if (++sent[msg->type] > to_lose[msg->type] && rand_r(&seed) % 100 >= loss_percent)
		other->inbox[other->inbox_count++] = *msg;
}

static int on_offer(void *user, struct monp_call *call UNUSED, const char *sdp UNUSED,
		    size_t len UNUSED)
{
	((struct monp_party *)user)->open_media++;
	return 0;
}

static int on_answer(void *user UNUSED, struct monp_call *call UNUSED, const char *sdp UNUSED,
		     size_t len UNUSED)
{
	return 0;
}

static void on_accepted(void *user UNUSED, struct monp_call *call UNUSED)
{
}

static void on_established(void *user, struct monp_call *call UNUSED)
{
	event_trace_add("%s:up", ((struct monp_party *)user)->name);
}

static void on_emergency(void *user UNUSED, struct monp_call *call UNUSED, bool upgraded UNUSED)
{
}

static void on_ended(void *user, struct monp_call *call UNUSED, const struct call_end *end)
{
	struct monp_party *party = user;

	party->open_media--;
	event_trace_add("%s:%s", party->name, end->reason);
}

static void start(void)
{
	static const struct monp_host host = { on_send,        on_offer,     on_answer, on_accepted,
					       on_established, on_emergency, on_ended };

	settings_init(&settings);
	event_trace_begin();
	loss_percent = 0;
	memset(sent, 0, sizeof(sent));
	memset(to_lose, 0, sizeof(to_lose));
	ana = (struct monp_party){ .other = &ben,
				   .name = "ana",
				   .profile.mcptt_id = "sip:ana@x.org" };
	ben = (struct monp_party){ .other = &ana,
				   .name = "ben",
				   .profile.mcptt_id = "sip:ben@x.org" };
	addr_parse_host(&ana.address, "192.0.2.1", 0);
	addr_parse_host(&ben.address, "192.0.2.2", 0);
	for (size_t i = 0; i < 2; i++) {
		parties[i]->profile.enabled = true;
		parties[i]->profile.rights = RIGHT_BIT(RIGHT_COUNT) - 1;
		parties[i]->calls = (struct monp_calls){ .host = &host,
							 .user = parties[i],
							 .settings = &settings,
							 .profile = &parties[i]->profile };
	}
}

static void tick(struct monp_party *party)
{
	for (size_t i = 0; i < party->inbox_count; i++)
		monp_calls_receive(&party->calls, &party->inbox[i], &party->other->address, now_ms);
	party->inbox_count = 0;
	if (monp_calls_deadline(&party->calls) <= now_ms)
		monp_calls_advance(&party->calls, now_ms);
	assert_int_equal(party->open_media, monp_calls_current(&party->calls) != NULL);
}

static void pass(int64_t ms)
{
	for (; ms > 0; ms--) {
		now_ms++;
		tick(&ana);
		tick(&ben);
	}
}

static void call(struct monp_party *party, enum call_mode mode, bool emergency)
{
	struct call_request request = { .mode = mode,
					.floor_control = true,
					.emergency = emergency };

	text_copy(request.peer, sizeof(request.peer), party->other->profile.mcptt_id);
	party->open_media++;
	monp_calls_place(&party->calls, &request, &party->other->address, &(struct buf){ 0 }, NULL,
			 now_ms);
}

static void start_in_a_call(void)
{
	start();
	call(&ana, MODE_AUTOMATIC, false);
	pass(10);
	assert_trace("incoming_call ana:up ben:up");
}

static void each_message_may_be_lost_several_times(void **state UNUSED)
{
	for (enum monp_type type = MONP_SETUP_REQUEST; type <= MONP_EMERGENCY_CANCEL_ACK; type++) {
		start();
		to_lose[type] = 5;
		call(&ana, MODE_MANUAL, false);
		pass(1000);
		monp_calls_reject(&ben.calls, now_ms);
		pass(1000);
		assert_trace("incoming_call ringing ben:rejected ana:rejected");
		call(&ana, MODE_AUTOMATIC, true);
		pass(1000);
		monp_calls_set_emergency(&ben.calls, false, now_ms);
		pass(1000);
		monp_calls_release(&ben.calls, MONP_CAUSE_ABSENT, now_ms);
		pass(2000);
		assert_trace("incoming_call ana:up ben:up emergency_cancelled emergency_cancelled "
			     "ben:the callee hung up ana:the callee hung up");
		assert_true(sent[type] > to_lose[type]);
		assert_int_equal(monp_calls_deadline(&ben.calls), NEVER);
	}
}

static void each_counter_bounds_its_repeats(void **state UNUSED)
{
	start();
	settings.cfp1 = 3;
	loss_percent = 100;
	call(&ana, MODE_AUTOMATIC, false);
	pass(3 * settings.tfp1_ms - 1);
	assert_trace("");
	pass(1);
	assert_trace("ana:no response");
	assert_int_equal(sent[MONP_SETUP_REQUEST], 3);

	start();
	settings.cfp4 = 4;
	to_lose[MONP_ACCEPT_ACK] = 100;
	call(&ana, MODE_AUTOMATIC, false);
	pass(1000);
	assert_trace("incoming_call ana:up ben:no response");
	assert_int_equal(sent[MONP_ACCEPT], 4);

	start_in_a_call();
	settings.cfp3 = 5;
	settings.cfp6 = 6;
	monp_calls_set_emergency(&ana.calls, true, now_ms);
	pass(10);
	loss_percent = 100;
	monp_calls_set_emergency(&ana.calls, false, now_ms);
	monp_calls_release(&ben.calls, MONP_CAUSE_ABSENT, now_ms);
	pass(1000);
	assert_trace("emergency_started emergency_started ben:the callee hung up ana:no response");
	assert_int_equal(sent[MONP_RELEASE], 5);
	assert_int_equal(sent[MONP_EMERGENCY_CANCEL], 6);
}

static void nobody_answers_within_tfp2(void **state UNUSED)
{
	start();
	call(&ana, MODE_MANUAL, false);
	pass(settings.tfp2_ms);
	assert_trace("incoming_call ringing");
	pass(2);
	assert_trace("ben:no answer ana:no answer");
}

static void an_emergency_ends_at_tfp8_and_the_call_goes_on(void **state UNUSED)
{
	start_in_a_call();
	monp_calls_set_emergency(&ben.calls, true, now_ms);
	pass(settings.tfp8_ms);
	assert_trace("emergency_started emergency_started");
	pass(2);
	assert_trace("emergency_cancelled emergency_cancelled");
}

static void upgrades_and_releases_may_cross(void **state UNUSED)
{
	start_in_a_call();
	monp_calls_set_emergency(&ana.calls, true, now_ms);
	monp_calls_set_emergency(&ben.calls, true, now_ms);
	pass(100);
	assert_trace("emergency_started emergency_started emergency_started emergency_started");
	monp_calls_release(&ana.calls, MONP_CAUSE_ABSENT, now_ms);
	monp_calls_release(&ben.calls, MONP_CAUSE_ABSENT, now_ms);
	pass(100);
	assert_trace("ana:the caller hung up ben:the callee hung up");
	assert_int_equal(sent[MONP_RELEASE], 2);
}

static void when_both_call_at_once_one_call_results(void **state UNUSED)
{
	for (int emergency = 0; emergency <= 1; emergency++) {
		start();
		call(&ana, MODE_AUTOMATIC, emergency);
		call(&ben, MODE_AUTOMATIC, emergency);
		pass(2000);
		for (size_t i = 0; i < 2; i++) {
			assert_non_null(monp_calls_current(&parties[i]->calls));
			assert_true(monp_calls_current(&parties[i]->calls)->established);
		}
	}
}

static void act_at_random(struct monp_party *party)
{
	int choice = rand_r(&seed) % 8;

	if (!monp_calls_current(&party->calls))
		call(party, choice % 2 ? MODE_MANUAL : MODE_AUTOMATIC, choice < 2);
	else if (choice < 2)
		monp_calls_answer(&party->calls, now_ms);
	else if (choice < 6)
		monp_calls_set_emergency(&party->calls, choice < 4, now_ms);
	else if (choice == 6)
		monp_calls_reject(&party->calls, now_ms);
	else
		monp_calls_release(&party->calls, MONP_CAUSE_ABSENT, now_ms);
}

static void whatever_the_users_do_on_a_lossy_link_both_end_up_agreeing(void **state UNUSED)
{
	for (unsigned walk = 0; walk < 300; walk++) {
		const struct monp_call *first;
		const struct monp_call *second;

		start();
		seed = walk;
		loss_percent = 20;
		for (int step = 0; step < 20; step++) {
			act_at_random(parties[rand_r(&seed) % 2]);
			pass(rand_r(&seed) % 100);
		}
		pass(3000);
		first = monp_calls_current(&ana.calls);
		second = monp_calls_current(&ben.calls);
		assert_int_equal(first ? first->id : -1, second ? second->id : -1);
		if (first && second) {
			assert_int_equal(first->emergency.ours, second->emergency.theirs);
			assert_int_equal(first->emergency.theirs, second->emergency.ours);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_message_may_be_lost_several_times),
		cmocka_unit_test(each_counter_bounds_its_repeats),
		cmocka_unit_test(nobody_answers_within_tfp2),
		cmocka_unit_test(an_emergency_ends_at_tfp8_and_the_call_goes_on),
		cmocka_unit_test(upgrades_and_releases_may_cross),
		cmocka_unit_test(when_both_call_at_once_one_call_results),
		cmocka_unit_test(whatever_the_users_do_on_a_lossy_link_both_end_up_agreeing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
