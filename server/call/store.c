#include "server/call/store.h"

#include <errno.h>
#include <string.h>

#include "db/calls.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/common/stored_fields.h"

#define RECORD_ID_SIZE (CALL_ID_SIZE + 11)

#define CALL(name, member, kind, max) STORED_FIELD(struct call, name, member, kind, max)
#define PARTICIPANT(name, member, max) STORED_FIELD(struct participant, name, member, NUMBER, max)

static const struct stored_field call_fields[] = {
	CALL("state", state, NUMBER, CALL_ESTABLISHED),
	CALL("floor_control", floor_control, NUMBER, 1),
	CALL("restores", restores, NUMBER, 0),
	CALL("emergency", emergency.is_on, NUMBER, 1),
	CALL("was_emergency", emergency.was_on, NUMBER, 1),
	CALL("peril", emergency.in_peril, NUMBER, 1),
	CALL("emergency_ended", emergency.ended_ms, TIME, 0),
	CALL("priority", emergency.priority, NUMBER, 1),
	CALL("had_priority", emergency.had_priority, NUMBER, 1),
	CALL("priority_since", emergency.priority_since_ms, TIME, 0),
	CALL("established", established_ms, TIME, 0),
	{ 0 },
};

/* For an int64_t of milliseconds. */
static const struct stored_field start_time[] = {
	{ .name = "started", .size = sizeof(int64_t), .kind = STORED_TIME },
	{ 0 },
};

static const struct stored_field participant_fields[] = {
	PARTICIPANT("privacy", privacy, 1),
	PARTICIPANT("receive_only", receive_only, 1),
	PARTICIPANT("shares_location", shares_location, 1),
	PARTICIPANT("raised", raised_emergency, 1),
	PARTICIPANT("max_priority", max_priority, 0),
	{ 0 },
};

void call_write(const struct call *call, const struct participant *participant, struct buf *out)
{
	int64_t started_ms = call->started_us / 1000;

	pairs_add(out, "part", "call");
	pairs_add(out, "type", call->ops->name);
	pairs_add(out, "group", call->group_id);
	if (participant) {
		/* Its leg is made with this, perhaps before the call's record is read. */
		pairs_add_int(out, "floor_control", call->floor_control);
	} else {
		stored_fields_write(out, start_time, &started_ms);
		if (call->state == CALL_ANSWERED)
			pairs_add_int(out, "established", clock_wall_ms());
		stored_fields_write(out, call_fields, call);
	}
	call->ops->write(call, participant, out);
}

static const char *record_id(char out[RECORD_ID_SIZE], const struct participant *participant)
{
	text_format(out, RECORD_ID_SIZE, "%s/%u", participant->call->id, participant->number);
	return out;
}

static void put(const struct call *call, const struct participant *participant, const char *id)
{
	struct buf state = { 0 };

	call_write(call, participant, &state);
	if (state.failed || db_call_put(call->context->db, id, state.data, state.len) != 0)
		log_limited(LEVEL_ERROR, "call_not_stored", LOG_TEXT("call", call->id));
	buf_free(&state);
}

/* It counts against the group, since max_calls is a limit on private calls. */
int participant_add_record(const struct participant *participant)
{
	const struct call *call = participant->call;
	char id[RECORD_ID_SIZE];

	return db_call_add(call->context->db, record_id(id, participant), call->group_id,
			   call->group_id);
}

struct refusal call_record_refusal(int err)
{
	if (err == EADDRNOTAVAIL)
		return REFUSAL(503, WARNING_NONE, "this node is a standby");
	return err ? REFUSAL_NO_MEMORY : NO_REFUSAL;
}

void participant_save(const struct participant *participant)
{
	char id[RECORD_ID_SIZE];

	if (participant->leg->state != LEG_RELEASED && participant->leg->dialog)
		put(participant->call, participant, record_id(id, participant));
}

void participant_delete_record(const struct participant *participant)
{
	char id[RECORD_ID_SIZE];

	db_call_delete(participant->call->context->db, record_id(id, participant));
}

/* While a call waits for ports, the user whom it will invite has no dialog to store. */
static bool record_lacks_a_dialog(const struct call *call)
{
	return !call->ops->record_per_participant &&
	       !TAILQ_LAST(&call->participants, participant_list)->leg->dialog;
}

void call_save(struct call *call)
{
	if (call->state == CALL_ENDING || record_lacks_a_dialog(call))
		return;
	put(call, NULL, call->id);
	if (!call->ops->record_per_participant)
		return;
	FOR_EACH_PARTICIPANT (participant, call) {
		if (participant->leg->is_unsaved)
			participant_save(participant);
	}
}

void call_delete_records(struct call *call)
{
	db_call_delete(call->context->db, call->id);
	if (!call->ops->record_per_participant)
		return;
	FOR_EACH_PARTICIPANT (participant, call)
		participant_delete_record(participant);
}

struct call *call_read(struct calls *calls, const char *record, struct pairs saved)
{
	const char *name = pairs_get(pairs_section(saved, "part", "call"), "type");
	char id[CALL_ID_SIZE];

	if (!text_format(id, sizeof(id), "%.*s", (int)strcspn(record, "/"), record))
		return NULL;
	for (const struct call_ops *const *type = calls->types; *type; type++) {
		if (!name || strcmp((*type)->name, name) == 0)
			return (*type)->load(*type, calls, id, saved);
	}
	return NULL;
}

bool call_load_fields(struct call *call, struct pairs part)
{
	int64_t started_ms;

	if (!stored_fields_read(part, start_time, &started_ms))
		return false;
	call->started_us = started_ms * 1000;
	return stored_fields_read(part, call_fields, call);
}

struct call *call_load(struct calls *calls, const struct call_ops *ops, const char *id,
		       bool is_controlling, struct pairs part)
{
	struct call *call = call_new(calls, ops,
				     &(struct call_params){ .id = id,
							    .group_id = pairs_get(part, "group"),
							    .is_controlling = is_controlling });

	if (!call || call_load_fields(call, part))
		return call;
	call_free(call);
	return NULL;
}

void participant_write(const struct participant *participant, const char *dialog_part,
		       struct buf *out)
{
	struct leg *leg = participant->leg;

	pairs_add(out, "part", participant->role);
	pairs_add(out, "user", leg->user);
	/* A leg that is not answered yet is only ended, and needs no more than its dialog. */
	if (leg_is_answered(leg)) {
		stored_fields_write(out, participant_fields, participant);
		leg_save(leg, out);
	}
	pairs_add(out, "part", dialog_part);
	dialog_save(leg->dialog, out);
}

bool participant_load(struct participant *participant, struct call *call,
		      struct participant_params params, const char *dialog_part,
		      struct leg_restores restores, struct pairs saved)
{
	struct pairs part = pairs_section(saved, "part", params.role);

	params.user = pairs_get(part, "user");
	if (!params.user || participant_join(participant, call, &params) != 0)
		return false;
	if (stored_fields_read(part, participant_fields, participant) &&
	    leg_load(participant->leg, part, restores) &&
	    leg_load_dialog(participant->leg, pairs_section(saved, "part", dialog_part)))
		return true;
	participant_leave(participant);
	return false;
}
