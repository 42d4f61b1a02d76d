/* All the calls together, and what the operator does to them. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/calls.h"
#include "db/emergencies.h"
#include "lib/base/clock.h"
#include "server/call/emergency.h"
#include "server/call/media.h"
#include "server/call/release.h"
#include "server/call/routing.h"

int calls_new(struct calls **callsp, struct context *context, struct alerts *alerts,
	      const struct call_ops *const types[], void (*on_last_call_gone)(void *owner),
	      void *owner)
{
	struct calls *calls = calloc(1, sizeof(*calls));

	if (!calls)
		return ENOMEM;
	calls->context = context;
	calls->alerts = alerts;
	calls->types = types;
	calls->on_last_call_gone = on_last_call_gone;
	calls->owner = owner;
	user_emergencies_follow_cluster(calls);
	routing_start(calls);
	*callsp = calls;
	return 0;
}

void calls_set_notifier(struct calls *calls, struct notifier *notifier)
{
	calls->notifier = notifier;
}

/* Calls are left only after a failed start. They stay in the store for the next one. */
void calls_close(struct calls *calls)
{
	if (calls)
		routing_stop(calls);
	if (calls)
		calls->notifier = NULL;
	for (struct table_entry *entry = calls ? table_first(&calls->by_id) : NULL, *next; entry;
	     entry = next) {
		next = table_next(entry);
		if (call_of(entry)->state != CALL_ENDING)
			call_abandon(call_of(entry));
	}
}

void calls_free(struct calls *calls)
{
	if (!calls)
		return;
	db_emergencies_watch(calls->context->db, NULL, NULL);
	for (struct call *call; (call = call_of(table_first(&calls->by_id))) != NULL;)
		call_free(call);
	free(calls);
}

bool calls_are_gone(const struct calls *calls)
{
	return table_count(&calls->by_id) == 0;
}

const struct call_stats *calls_stats(const struct calls *calls)
{
	return &calls->stats;
}

void calls_retrace(struct calls *calls)
{
	FOR_EACH_CALL (call, calls) {
		bool was_traced = call->traced;

		call_update_trace(call);
		if (call->traced != was_traced)
			call_media_update(call);
	}
}

void calls_tick(struct calls *calls)
{
	if (calls->context->state < SERVER_DRAINING)
		db_calls_restore_rest(calls->context->db);
	for (const struct call_ops *const *type = calls->types; *type; type++) {
		if ((*type)->tick)
			(*type)->tick(calls);
	}
}

void calls_follow_device(struct calls *calls, const char *mcptt_id, const struct hop *from,
			 const struct hop *to)
{
	FOR_EACH_PARTICIPANT_OF_USER (participant, calls, mcptt_id) {
		if (participant->call->state == CALL_ESTABLISHED)
			leg_follow_device(participant->leg, from, to);
	}
}

bool calls_hang_up(struct calls *calls, const char *id)
{
	struct call *call = call_of(table_find(&calls->by_id, id));

	if (!call || call->state == CALL_ENDING)
		return false;
	call_release(call, ENDED_BY_OPERATOR, END_HANG_UP);
	return true;
}

size_t calls_end_user(struct calls *calls, const char *mcptt_id)
{
	size_t ended = 0;

	FOR_EACH_PARTICIPANT_OF_USER (participant, calls, mcptt_id) {
		struct call *call = participant->call;

		if (participant->leg->state != LEG_RELEASED && !call_has_emergency(call)) {
			call->ops->remove(participant, END_USER_REMOVED);
			ended++;
		}
	}
	return ended;
}

static bool is_disabled(const struct leg *leg)
{
	struct db_user user;

	return leg->peer != PEER_PARTNER && db_user_find(leg->context->db, leg->user, &user) == 0 &&
	       !user.enabled;
}

size_t calls_end_emergencies_of_disabled(struct calls *calls)
{
	size_t ended = 0;

	FOR_EACH_CALL (call, calls) {
		if (!call_has_emergency(call))
			continue;
		FOR_EACH_PARTICIPANT (participant, call) {
			if (participant->leg->state != LEG_RELEASED &&
			    is_disabled(participant->leg)) {
				call->ops->remove(participant, END_USER_REMOVED);
				ended++;
			}
		}
	}
	return ended;
}

bool calls_cancel_emergency(struct calls *calls, const char *mcptt_id)
{
	if (!db_emergency_find(calls->context->db, mcptt_id))
		return false;
	user_emergency_clear(calls, NULL, mcptt_id, "operator", true, true);
	user_emergency_withdraw(calls, mcptt_id, NULL, IND_FALSE);
	return true;
}

void calls_cancel_alert(struct calls *calls, const char *mcptt_id, const char *peer, const char *by)
{
	const struct db_emergency *state = db_emergency_find(calls->context->db, mcptt_id);

	if (state && strcmp(state->peer, peer) == 0)
		user_emergency_clear(calls, NULL, mcptt_id, by, false, true);
}

void calls_end_all(struct calls *calls)
{
	FOR_EACH_CALL (call, calls)
		call_release(call, ENDED_BY_SERVER, END_SHUTDOWN);
}

void calls_list(const struct calls *calls,
		void (*visit)(void *arg, const struct call_summary *call), void *arg)
{
	static const char *const states[] = { "inviting", "ringing", "ringing", "established" };
	int64_t wall_ms = clock_wall_ms();
	int64_t now_us = clock_mono_us();

	FOR_EACH_CALL (call, calls) {
		if (call->state == CALL_ENDING)
			continue;

		int64_t age_ms = (now_us - call->started_us) / 1000;
		const struct leg *holder = call_media_floor_holder(call);
		struct call_summary summary = { .id = call->id,
						.call = call,
						.type = call->ops->name,
						.group = call->group_id,
						.state = states[call->state],
						.floor_control = call->floor_control,
						.emergency = call->emergency.is_on,
						.priority = call->emergency.priority,
						.floor_holder = holder ? holder->user : NULL,
						.started_ms = wall_ms - age_ms,
						.age_ms = age_ms };

		call->ops->describe(call, &summary);
		visit(arg, &summary);
	}
}

void calls_list_participants(const struct call_summary *summary,
			     void (*visit)(void *arg, const char *mcptt_id), void *arg)
{
	FOR_EACH_PARTICIPANT (participant, summary->call) {
		/* In a partner's group, the other leg stands for the group. */
		if (leg_is_answered(participant->leg) &&
		    !(summary->group && strcmp(participant->leg->user, summary->group) == 0))
			visit(arg, participant->leg->user);
	}
}
