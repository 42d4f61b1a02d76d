/* The emergency states of users, pairs of users and calls, and what changes them. */
#include "server/call/emergency.h"

#include <string.h>

#include "db/emergencies.h"
#include "lib/base/clock.h"
#include "server/call/media_state.h"
#include "server/call/recovery.h"

static bool is_in_emergency(struct db *db, const char *user)
{
	const struct db_emergency *state = db_emergency_find(db, user);

	return state && !state->alert_only;
}

/* A partner may clear its user's state without telling us, so only this call's is believed. */
bool emergency_overrides(const struct leg *leg)
{
	return (leg->peer != PEER_PARTNER || leg->raised) &&
	       is_in_emergency(leg->call->context->db, leg->user);
}

bool emergency_is_of(const struct leg *leg)
{
	return leg->raised && emergency_overrides(leg);
}

static bool pair_has_lapsed(const struct context *context, const struct db_pair *pair)
{
	const struct config_emergency *config = &context->config.emergency;

	return config->priority_ends != PRIORITY_ENDS_CANCEL ||
	       (config->priority_timeout_ms &&
		clock_wall_ms() - pair->since_ms >= config->priority_timeout_ms);
}

bool emergency_is_in(const struct call *call)
{
	return call->emergency || emergency_is_of(&call->legs[CALLER]) ||
	       emergency_is_of(&call->legs[CALLEE]);
}

bool emergency_binds_pair(const struct context *context, const char *one, const char *other)
{
	const struct db_pair *pair = db_pair_find(context->db, one, other);

	return pair && !pair_has_lapsed(context, pair);
}

void calls_tick(struct calls *calls)
{
	struct db *db = calls->context->db;

	for (const struct db_pair *pair = db_pair_next(db, NULL), *next; pair; pair = next) {
		next = db_pair_next(db, pair);
		if (pair_has_lapsed(calls->context, pair))
			db_pair_delete(db, pair->started_by, pair->peer);
	}
}

/* The user's state decides who overrides whom, in each of the user's calls. */
static void update_floors(struct calls *calls, const char *user)
{
	FOR_EACH_CALL (call, calls) {
		if (call_leg_of(call, user))
			media_state_update(call, NEITHER);
	}
}

static void log_unrecorded(const char *user)
{
	log_event(LEVEL_ERROR, "emergency_not_stored", LOG_TEXT("user", user));
}

void emergency_record(struct calls *calls, const char *call_id, const char *user, const char *peer,
		      const struct emergency_request *request)
{
	const struct db_emergency *known = db_emergency_find(calls->context->db, user);
	struct call *call = call_of(table_find(&calls->by_id, call_id));
	struct leg *leg = call ? call_leg_of(call, user) : NULL;
	bool is_new = !known || known->alert_only;
	bool new_alert = request->alert == IND_TRUE && !(known && known->alert);
	struct db_emergency state = { .user = user,
				      .peer = peer,
				      .since_ms = is_new ? clock_wall_ms() : known->since_ms,
				      .alert = new_alert || (known && known->alert) };
	char since[CLOCK_TEXT_SIZE];

	/* A request that is repeated within a call is no news. */
	if (leg && leg->raised && !is_new && !new_alert)
		return;
	if (leg)
		leg->raised = true;
	calls->stats.emergencies_started += is_new;
	log_event(LEVEL_WARNING, "emergency_started", LOG_TEXT("call", call_id),
		  LOG_TEXT("user", user), LOG_TEXT("peer", peer),
		  LOG_TEXT("since", clock_format(state.since_ms, since)),
		  LOG_BOOL("alert", state.alert));
	if (db_emergency_put(calls->context->db, &state) != 0 || !db_healthy(calls->context->db))
		log_unrecorded(user);
	if (is_new || leg)
		update_floors(calls, user);
}

/* Ends the user's emergency state, alert, or both. */
static void clear_user(struct calls *calls, const char *call_id, const char *user, const char *by,
		       bool emergency, bool alert)
{
	struct db *db = calls->context->db;
	const struct db_emergency *known = db_emergency_find(db, user);
	char since[CLOCK_TEXT_SIZE];

	if (!known)
		return;

	struct db_emergency state = *known;

	emergency &= !state.alert_only;
	alert &= state.alert;
	if (!emergency && !alert)
		return;
	state.alert_only |= emergency;
	state.alert &= !alert;
	calls->stats.emergencies_cancelled += emergency;
	log_event(LEVEL_WARNING, emergency ? "emergency_cancelled" : "alert_cancelled",
		  LOG_TEXT("call", call_id), LOG_TEXT("user", user), LOG_TEXT("by", by),
		  LOG_TEXT("since", clock_format(state.since_ms, since)),
		  LOG_BOOL("alert", state.alert));
	if (state.alert_only && !state.alert)
		db_emergency_delete(db, user);
	else if (db_emergency_put(db, &state) != 0)
		log_unrecorded(user);
	if (emergency)
		update_floors(calls, user);
}

static void set_priority(struct call *call, bool raised)
{
	if (raised && !call->priority)
		call->priority_since_ms = clock_mono_ms();
	call->priority = raised;
	call->had_priority |= raised;
}

static void lower_call(struct call *call)
{
	call->emergency = false;
	call->had_priority = true;
	set_priority(call, false);
	db_pair_delete(call->context->db, call->legs[CALLER].user, call->legs[CALLEE].user);
}

static void announce_to_both(struct call *call)
{
	FOR_EACH_LEG (leg, call)
		leg->announce = true;
	media_state_update(call, NEITHER);
	recovery_save(call);
}

static void drop_pairs_of(struct db *db, const char *user)
{
	for (const struct db_pair *pair = db_pair_next(db, NULL), *next; pair; pair = next) {
		const char *other = strcmp(pair->started_by, user) == 0 ? pair->peer : NULL;

		next = db_pair_next(db, pair);
		if (strcmp(pair->peer, user) == 0)
			other = pair->started_by;
		if (other && !is_in_emergency(db, other))
			db_pair_delete(db, pair->started_by, pair->peer);
	}
}

/* Ends what rested on the user's emergency. A call stays one if it is the other party's too. */
static void lower_all_of(struct calls *calls, const char *user, const struct call *except,
			 enum indicator alert)
{
	drop_pairs_of(calls->context->db, user);
	FOR_EACH_CALL (call, calls) {
		struct leg *subject = call_leg_of(call, user);

		if (!subject)
			continue;
		subject->raised = false;
		if (call == except || call->state == CALL_ENDING ||
		    (!call->emergency && !call->priority) || emergency_is_of(leg_other(subject)) ||
		    emergency_binds_pair(calls->context, user, leg_other(subject)->user))
			continue;
		lower_call(call);
		call->cancelled_for = subject->side;
		FOR_EACH_LEG (leg, call)
			leg->notice = (struct news){ IND_FALSE, alert };
		announce_to_both(call);
		call_advance(call);
	}
}

static void apply_raise(struct leg *from)
{
	struct call *call = from->call;
	const char *peer = leg_other(from)->user;

	call->emergency = call->was_emergency = from->raised = true;
	call->cancelled_for = NEITHER;
	/* What the operator cancelled is overtaken. */
	FOR_EACH_LEG (leg, call)
		leg->notice = (struct news){ 0 };
	if (call->context->config.emergency.priority_ends == PRIORITY_ENDS_CANCEL &&
	    db_pair_put(call->context->db, &(struct db_pair){ from->user, peer, clock_wall_ms() }))
		log_unrecorded(from->user);
	call->priority = false;
	set_priority(call, true);
}

static void apply_cancel(struct leg *from, const struct emergency_request *request)
{
	struct call *call = from->call;
	const struct leg *alerter =
		request->originated_by == NEITHER ? from : &call->legs[request->originated_by];
	const struct leg *subject = &call->legs[request->subject];
	bool ends_alert = request->alert == IND_FALSE;

	if (!request->other_remains)
		lower_call(call);
	clear_user(call->calls, call->id, subject->user, from->user, true,
		   ends_alert && alerter == subject);
	if (alerter != subject)
		clear_user(call->calls, call->id, alerter->user, from->user, false, ends_alert);
	lower_all_of(call->calls, subject->user, call,
		     ends_alert && alerter == subject ? IND_FALSE : IND_ABSENT);
}

/* A new call between a pair has what is left of their time. */
static void inherit_priority(struct call *call)
{
	const struct db_pair *pair =
		db_pair_find(call->context->db, call->legs[CALLER].user, call->legs[CALLEE].user);

	set_priority(call, true);
	if (pair)
		call->priority_since_ms -= clock_wall_ms() - pair->since_ms;
}

void emergency_apply(struct leg *from, const struct emergency_request *request)
{
	struct call *call = from->call;

	if (request->action == EMERGENCY_RAISE)
		apply_raise(from);
	else if (request->action == EMERGENCY_CANCEL)
		apply_cancel(from, request);
	else if (request->action == EMERGENCY_PRIORITY_ONLY)
		set_priority(call, request->priority);
	else if (request->priority && call->state < CALL_ANSWERED)
		inherit_priority(call);
	if (!request->alert_refused)
		return;
	from->reply.info_follows = true;
	from->info = request->action == EMERGENCY_RAISE ? (struct news){ IND_TRUE, IND_FALSE }
							: (struct news){ IND_ABSENT, IND_TRUE };
}

int64_t emergency_advance(struct call *call, int64_t now_ms)
{
	int64_t timeout_ms = call->context->config.emergency.priority_timeout_ms;

	if (!call->priority || !timeout_ms)
		return NEVER;
	if (now_ms < call->priority_since_ms + timeout_ms)
		return call->priority_since_ms + timeout_ms;
	log_event(LEVEL_NOTICE, "emergency_priority_ended", LOG_TEXT("call", call->id));
	set_priority(call, false);
	announce_to_both(call);
	return NEVER;
}

static void on_changed_elsewhere(void *argument, const char *user, bool in_emergency)
{
	struct calls *calls = argument;

	update_floors(calls, user);
	if (!in_emergency)
		lower_all_of(calls, user, NULL,
			     db_emergency_find(calls->context->db, user) ? IND_ABSENT : IND_FALSE);
}

void emergency_follow_cluster(struct calls *calls)
{
	db_emergencies_watch(calls->context->db, on_changed_elsewhere, calls);
}

bool calls_cancel_emergency(struct calls *calls, const char *mcptt_id)
{
	if (!db_emergency_find(calls->context->db, mcptt_id))
		return false;
	clear_user(calls, NULL, mcptt_id, "operator", true, true);
	lower_all_of(calls, mcptt_id, NULL, IND_FALSE);
	return true;
}
