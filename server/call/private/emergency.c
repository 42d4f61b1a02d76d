#include "server/call/private/emergency.h"

#include <string.h>

#include "db/emergencies.h"
#include "lib/base/clock.h"
#include "server/call/emergency.h"

static bool pair_has_lapsed(const struct context *context, const struct db_pair *pair)
{
	const struct config_emergency *config = &context->config.emergency;

	return config->priority_ends != PRIORITY_ENDS_CANCEL ||
	       (config->priority_timeout_ms &&
		clock_wall_ms() - pair->since_ms >= config->priority_timeout_ms);
}

bool emergency_binds_pair(const struct context *context, const char *one, const char *other)
{
	const struct db_pair *pair = db_pair_find(context->db, one, other);

	return pair && !pair_has_lapsed(context, pair);
}

void emergency_expire_pairs(struct calls *calls)
{
	struct db *db = calls->context->db;

	for (const struct db_pair *pair = db_pair_next(db, NULL), *next; pair; pair = next) {
		next = db_pair_next(db, pair);
		if (pair_has_lapsed(calls->context, pair))
			db_pair_delete(db, pair->started_by, pair->peer);
	}
}

static void drop_pairs_of(struct db *db, const char *user)
{
	for (const struct db_pair *pair = db_pair_next(db, NULL), *next; pair; pair = next) {
		const char *other = strcmp(pair->started_by, user) == 0 ? pair->peer : NULL;

		next = db_pair_next(db, pair);
		if (strcmp(pair->peer, user) == 0)
			other = pair->started_by;
		if (other && !user_is_in_emergency(db, other))
			db_pair_delete(db, pair->started_by, pair->peer);
	}
}

static void lower_call(struct relay_call *relay)
{
	call_emergency_lower(&relay->call);
	db_pair_delete(relay->call.context->db, relay->caller.leg->user, relay->callee.leg->user);
}

static void set_indications(struct call *call, struct emergency_indication indication)
{
	FOR_EACH_PARTICIPANT (party, call)
		leg_set_reinvite_indication(party->leg, indication);
}

static bool rests_on(const struct participant *party)
{
	const struct call *call = party->call;
	const struct participant *other = other_party(party);

	return call->state != CALL_ENDING && (call->emergency.is_on || call->emergency.priority) &&
	       !participant_has_emergency(other) &&
	       !emergency_binds_pair(call->context, party->leg->user, other->leg->user);
}

void emergency_lower_calls_of(const struct call_ops *ops, struct calls *calls, const char *user,
			      const struct call *except, enum indicator alert)
{
	drop_pairs_of(calls->context->db, user);
	FOR_EACH_PARTICIPANT_OF_USER (party, calls, user) {
		struct call *call = party->call;

		if (call->ops != ops || call == except || !rests_on(party))
			continue;
		lower_call(relay_call_of(call));
		private_call_of(call)->cancelled_for = party;
		set_indications(call, (struct emergency_indication){ .emergency = IND_FALSE,
								     .alert = alert });
		call_emergency_notify(call);
		call_advance(call);
	}
}

static void apply_raise(struct participant *from)
{
	struct call *call = from->call;
	struct db_pair pair = { from->leg->user, other_party(from)->leg->user, clock_wall_ms() };

	call_emergency_raise(from);
	/* What the operator cancelled is overtaken. */
	private_call_of(call)->cancelled_for = NULL;
	set_indications(call, (struct emergency_indication){ 0 });
	if (call->context->config.emergency.priority_ends == PRIORITY_ENDS_CANCEL &&
	    db_pair_put(call->context->db, &pair) != 0)
		user_emergency_log_unstored(from->leg->user);
}

static void apply_cancel(struct participant *from, const struct emergency_request *request)
{
	struct call *call = from->call;
	const struct participant *alerter = request->originated_by ? request->originated_by : from;
	const char *subject = request->subject->leg->user;
	bool ends_alert = request->alert == IND_FALSE;
	bool ends_both = ends_alert && alerter == request->subject;

	if (!request->other_remains)
		lower_call(relay_call_of(call));
	user_emergency_clear(call->calls, call->id, subject, from->leg->user, true, ends_both);
	if (alerter != request->subject)
		user_emergency_clear(call->calls, call->id, alerter->leg->user, from->leg->user,
				     false, ends_alert);
	user_emergency_withdraw(call->calls, subject, call, ends_both ? IND_FALSE : IND_ABSENT);
}

/* A new call between a pair has what is left of their time. */
static void inherit_priority(const struct participant *from)
{
	const struct db_pair *pair = db_pair_find(from->call->context->db, from->leg->user,
						  other_party(from)->leg->user);

	call_set_priority(from->call, true, pair ? clock_wall_ms() - pair->since_ms : 0);
}

void emergency_apply(struct participant *from, const struct emergency_request *request)
{
	if (request->action == EMERGENCY_RAISE)
		apply_raise(from);
	else if (request->action == EMERGENCY_CANCEL)
		apply_cancel(from, request);
	else if (request->action == EMERGENCY_PRIORITY_ONLY)
		call_set_priority(from->call, request->priority, 0);
	else if (request->priority && from->call->state < CALL_ANSWERED)
		inherit_priority(from);
	if (!request->alert_refused)
		return;
	leg_warn_of_info(from->leg);
	leg_schedule_info(from->leg, request->action == EMERGENCY_RAISE
					     ? (struct emergency_indication){ .emergency = IND_TRUE,
									      .alert = IND_FALSE }
					     : (struct emergency_indication){ .alert = IND_TRUE });
}
