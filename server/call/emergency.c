#include "server/call/emergency.h"

#include "db/emergencies.h"
#include "lib/base/clock.h"
#include "server/call/media.h"
#include "server/call/store.h"

/* The user's state decides who overrides whom, in each of the user's calls. */
static void update_floors(struct calls *calls, const char *user)
{
	FOR_EACH_PARTICIPANT_OF_USER (participant, calls, user)
		call_media_update(participant->call);
}

void user_emergency_log_unstored(const char *user)
{
	log_event(LEVEL_ERROR, "emergency_not_stored", LOG_TEXT("user", user));
}

void user_emergency_raise(struct calls *calls, const struct user_emergency *raised)
{
	struct db *db = calls->context->db;
	const struct db_emergency *known = db_emergency_find(db, raised->user);
	struct participant *participant = raised->participant;
	bool is_new = !known || known->alert_only;
	bool new_alert = raised->alert && !(known && known->alert);
	struct db_emergency state = { .user = raised->user,
				      .peer = raised->peer,
				      .since_ms = is_new ? clock_wall_ms() : known->since_ms,
				      .alert = new_alert || (known && known->alert) };
	char since[CLOCK_TEXT_SIZE];

	/* A request that is repeated within a call changes nothing. */
	if (participant && participant->raised_emergency && !is_new && !new_alert)
		return;
	if (participant)
		participant->raised_emergency = true;
	calls->stats.emergencies_started += is_new;
	log_event(LEVEL_WARNING, "emergency_started", LOG_TEXT("call", raised->call_id),
		  LOG_TEXT("user", state.user), LOG_TEXT("peer", state.peer),
		  LOG_TEXT("since", clock_format(state.since_ms, since)),
		  LOG_BOOL("alert", state.alert));
	if (db_emergency_put(db, &state) != 0 || !db_healthy(db))
		user_emergency_log_unstored(raised->user);
	if (is_new || participant)
		update_floors(calls, raised->user);
}

void user_emergency_clear(struct calls *calls, const char *call_id, const char *user,
			  const char *by, bool emergency, bool alert)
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
		user_emergency_log_unstored(user);
	if (emergency)
		update_floors(calls, user);
}

void user_emergency_withdraw(struct calls *calls, const char *user, const struct call *except,
			     enum indicator alert)
{
	FOR_EACH_PARTICIPANT_OF_USER (participant, calls, user)
		participant->raised_emergency = false;
	for (const struct call_ops *const *type = calls->types; *type; type++) {
		if ((*type)->on_emergency_ended)
			(*type)->on_emergency_ended(*type, calls, user, except, alert);
	}
}

static void on_changed_elsewhere(void *argument, const char *user, bool in_emergency)
{
	struct calls *calls = argument;

	update_floors(calls, user);
	if (!in_emergency)
		user_emergency_withdraw(calls, user, NULL,
					db_emergency_find(calls->context->db, user) ? IND_ABSENT
										    : IND_FALSE);
}

void user_emergencies_follow_cluster(struct calls *calls)
{
	db_emergencies_watch(calls->context->db, on_changed_elsewhere, calls);
}

void call_set_priority(struct call *call, bool raised, int64_t age_ms)
{
	struct call_emergency *state = &call->emergency;

	if (raised && !state->priority)
		state->priority_since_ms = clock_mono_ms() - age_ms;
	state->priority = raised;
	state->had_priority |= raised;
}

void call_start_signalling_priority(struct call *call)
{
	call->emergency.had_priority = true;
}

void call_emergency_raise(struct participant *by)
{
	by->raised_emergency = true;
	by->call->emergency = (struct call_emergency){ .is_on = true, .was_on = true };
	call_set_priority(by->call, true, 0);
}

void call_emergency_lower(struct call *call)
{
	call->emergency.is_on = false;
	call_start_signalling_priority(call);
	call_set_priority(call, false, 0);
}

enum group_state call_group_state(const struct call *call)
{
	if (call->emergency.is_on)
		return GROUP_IN_EMERGENCY;
	return call->emergency.in_peril ? GROUP_IN_PERIL : GROUP_NORMAL;
}

void call_set_group_state(struct call *call, enum group_state state)
{
	struct call_emergency *emergency = &call->emergency;

	if (emergency->is_on && state != GROUP_IN_EMERGENCY)
		emergency->ended_ms = clock_mono_ms();
	emergency->is_on = state == GROUP_IN_EMERGENCY;
	emergency->was_on |= emergency->is_on;
	emergency->in_peril = state == GROUP_IN_PERIL;
	call_set_priority(call, state != GROUP_NORMAL, 0);
}

void call_emergency_notify(struct call *call)
{
	FOR_EACH_PARTICIPANT (participant, call)
		leg_schedule_reinvite(participant->leg);
	call_media_update(call);
	call_save(call);
}

int64_t call_emergency_advance(struct call *call, int64_t now_ms)
{
	int64_t timeout_ms = call->context->config.emergency.priority_timeout_ms;
	int64_t deadline_ms = call->emergency.priority_since_ms + timeout_ms;

	if (!call->emergency.priority || !timeout_ms)
		return NEVER;
	if (now_ms < deadline_ms)
		return deadline_ms;
	log_event(LEVEL_NOTICE, "emergency_priority_ended", LOG_TEXT("call", call->id));
	call_set_priority(call, false, 0);
	call_emergency_notify(call);
	return NEVER;
}

void call_add_resource_priority(const struct call *call, bool raised, struct content *content)
{
	const struct config_emergency *config = &call->context->config.emergency;
	const char *value = call->emergency.in_peril ? config->imminent_peril_resource_priority
						     : config->resource_priority;

	if (raised || call->emergency.had_priority)
		content_header(content, "Resource-Priority",
			       raised ? value : config->normal_resource_priority);
}

bool call_has_emergency(const struct call *call)
{
	FOR_EACH_PARTICIPANT (participant, call) {
		if (participant_has_emergency(participant))
			return true;
	}
	return call->emergency.is_on;
}
