#include "server/call/store.h"

#include "db/calls.h"
#include "lib/base/clock.h"
#include "server/common/stored_fields.h"

#define CALL(name, member, kind, max) STORED_FIELD(struct call, name, member, kind, max)
#define PARTICIPANT(name, member, max) STORED_FIELD(struct participant, name, member, NUMBER, max)

static const struct stored_field call_fields[] = {
	CALL("state", state, NUMBER, CALL_ESTABLISHED),
	CALL("floor_control", floor_control, NUMBER, 1),
	CALL("restores", restores, NUMBER, 0),
	CALL("emergency", emergency.is_on, NUMBER, 1),
	CALL("was_emergency", emergency.was_on, NUMBER, 1),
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

void call_write(const struct call *call, struct buf *out)
{
	int64_t started_ms = call->started_us / 1000;

	pairs_add(out, "part", "call");
	pairs_add(out, "type", call->ops->session_type);
	stored_fields_write(out, start_time, &started_ms);
	if (call->state == CALL_ANSWERED)
		pairs_add_int(out, "established", clock_wall_ms());
	stored_fields_write(out, call_fields, call);
	call->ops->save(call, out);
}

void call_save(struct call *call)
{
	struct buf state = { 0 };

	if (call->state == CALL_ENDING)
		return;
	call_write(call, &state);
	if (state.failed || db_call_put(call->context->db, call->id, state.data, state.len) != 0)
		log_limited(LEVEL_ERROR, "call_not_stored", LOG_TEXT("call", call->id));
	buf_free(&state);
}

struct call *call_read(struct calls *calls, const char *id, struct pairs saved)
{
	const struct call_ops *ops =
		call_type_find(calls, pairs_get(pairs_section(saved, "part", "call"), "type"));

	return ops ? ops->load(ops, calls, id, saved) : NULL;
}

struct call *call_load(struct calls *calls, const struct call_ops *ops, const char *id,
		       bool is_controlling, struct pairs part)
{
	int64_t started_ms;

	if (!stored_fields_read(part, start_time, &started_ms))
		return NULL;

	struct call *call = call_new(calls, ops,
				     &(struct call_params){ .id = id,
							    .is_controlling = is_controlling,
							    .started_us = started_ms * 1000 });

	if (!call || stored_fields_read(part, call_fields, call))
		return call;
	call_free(call);
	return NULL;
}

void participant_save(const struct participant *participant, const char *dialog_part,
		      struct buf *out)
{
	const struct leg *leg = participant->leg;

	pairs_add(out, "part", participant->role);
	pairs_add(out, "user", leg->user);
	/* A call that is not answered yet is only ended, and needs no more than dialogs. */
	if (participant->call->state >= CALL_ANSWERED) {
		stored_fields_write(out, participant_fields, participant);
		leg_save(leg, out);
	}
	pairs_add(out, "part", dialog_part);
	dialog_save(leg->dialog, out);
}

bool participant_load(struct participant *participant, struct call *call,
		      struct participant_params params, const char *dialog_part,
		      uint32_t media_restores, struct pairs saved)
{
	struct pairs part = pairs_section(saved, "part", params.role);

	params.user = pairs_get(part, "user");
	return params.user && participant_join(participant, call, &params) == 0 &&
	       stored_fields_read(part, participant_fields, participant) &&
	       leg_load(participant->leg, part, media_restores) &&
	       leg_load_dialog(participant->leg, pairs_section(saved, "part", dialog_part));
}
