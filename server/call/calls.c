/* All the calls together, and what the operator does to them. */
#include <errno.h>
#include <stdlib.h>

#include "db/emergencies.h"
#include "lib/base/clock.h"
#include "server/call/call.h"
#include "server/call/emergency.h"
#include "server/call/media_state.h"
#include "server/call/recovery.h"
#include "server/call/release.h"

int calls_new(struct calls **callsp, struct context *context,
	      void (*on_last_call_gone)(void *owner), void *owner)
{
	struct calls *calls = calloc(1, sizeof(*calls));

	if (!calls)
		return ENOMEM;
	calls->context = context;
	calls->on_last_call_gone = on_last_call_gone;
	calls->owner = owner;
	emergency_follow_cluster(calls);
	*callsp = calls;
	return 0;
}

/* Calls are left only after a failed start. They stay in the store for the next one. */
void calls_close(struct calls *calls)
{
	for (struct table_entry *entry = calls ? table_first(&calls->by_id) : NULL, *next; entry;
	     entry = next) {
		next = table_next(entry);
		if (call_of(entry)->state != CALL_ENDING)
			release_silently(call_of(entry));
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
			media_state_update(call, NEITHER);
	}
}

void calls_follow_device(struct calls *calls, const char *mcptt_id, const struct hop *from,
			 const struct hop *to)
{
	FOR_EACH_CALL (call, calls) {
		struct leg *leg =
			call->state == CALL_ESTABLISHED ? call_leg_of(call, mcptt_id) : NULL;

		if (leg && dialog_move_flow(leg->dialog, from, to))
			recovery_save(call);
	}
}

bool calls_hang_up(struct calls *calls, const char *id)
{
	struct call *call = call_of(table_find(&calls->by_id, id));

	if (!call || call->state == CALL_ENDING)
		return false;
	release_call(call, ENDED_BY_OPERATOR, END_HANG_UP);
	return true;
}

size_t calls_end_user(struct calls *calls, const char *mcptt_id)
{
	size_t ended = 0;

	FOR_EACH_CALL (call, calls) {
		if (call->state != CALL_ENDING && call_leg_of(call, mcptt_id) &&
		    !emergency_is_in(call)) {
			release_call(call, ENDED_BY_SERVER, END_USER_REMOVED);
			ended++;
		}
	}
	return ended;
}

static bool is_disabled(const struct leg *leg)
{
	struct db_user user;

	return leg->peer != PEER_PARTNER &&
	       db_user_find(leg->call->context->db, leg->user, &user) == 0 && !user.enabled;
}

size_t calls_end_emergencies_of_disabled(struct calls *calls)
{
	size_t ended = 0;

	FOR_EACH_CALL (call, calls) {
		if (call->state != CALL_ENDING && emergency_is_in(call) &&
		    (is_disabled(&call->legs[CALLER]) || is_disabled(&call->legs[CALLEE]))) {
			release_call(call, ENDED_BY_SERVER, END_USER_REMOVED);
			ended++;
		}
	}
	return ended;
}

void calls_end_all(struct calls *calls)
{
	FOR_EACH_CALL (call, calls)
		release_call(call, ENDED_BY_SERVER, END_SHUTDOWN);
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
		const struct leg *holder = call->media ? bridge_floor_holder(call->media) : NULL;

		visit(arg, &(struct call_summary){
				   .id = call->id,
				   .caller = call->legs[CALLER].user,
				   .callee = call->legs[CALLEE].user,
				   .state = states[call->state],
				   .mode = call_mode_name(call->mode),
				   .floor_control = call->floor_control,
				   .emergency = call->emergency,
				   .priority = call->priority,
				   .floor_holder = holder ? holder->user : NULL,
				   .started_ms = wall_ms - age_ms,
				   .age_ms = age_ms,
			   });
	}
}
