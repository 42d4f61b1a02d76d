#include "server/call/relay/store.h"

#include "lib/base/text.h"
#include "server/call/store.h"
#include "server/common/stored_fields.h"

#define PART_NAME_SIZE 32

static const struct stored_field relay_fields[] = {
	STORED_FIELD(struct relay_call, "pck_id", pck_ids[0], NUMBER, 0),
	STORED_FIELD(struct relay_call, "previous_pck_id", pck_ids[1], NUMBER, 0),
	{ 0 },
};

/* The two legs' checkpoints have the same. */
static const struct stored_field restores_field[] = {
	STORED_FIELD(struct leg_restores, "media_restores", checkpoint, NUMBER, 0),
	{ 0 },
};

static const char *dialog_part(char out[PART_NAME_SIZE], const char *role)
{
	text_format(out, PART_NAME_SIZE, "%s_dialog", role);
	return out;
}

void relay_write(const struct relay_call *relay, struct buf *out)
{
	struct leg_restores restores = { .checkpoint =
						 relay->caller.leg->media.checkpoint.restores };
	char part[PART_NAME_SIZE];

	stored_fields_write(out, relay_fields, relay);
	stored_fields_write(out, restores_field, &restores);
	FOR_EACH_PARTICIPANT (party, &relay->call)
		participant_write(party, dialog_part(part, party->role), out);
}

bool relay_load(struct relay_call *relay, const struct relay_ops *ops, const char *caller_role,
		const char *callee_role, struct pairs saved)
{
	struct pairs fields = pairs_section(saved, "part", "call");
	struct participant_params caller = { .role = caller_role };
	struct participant_params callee = { .role = callee_role, .number = 1, .is_invited = true };
	struct leg_restores restores = { .leg = relay->call.restores };
	char part[PART_NAME_SIZE];

	relay->ops = ops;
	return stored_fields_read(fields, relay_fields, relay) &&
	       stored_fields_read(fields, restores_field, &restores) &&
	       participant_load(&relay->caller, &relay->call, caller,
				dialog_part(part, caller_role), restores, saved) &&
	       participant_load(&relay->callee, &relay->call, callee,
				dialog_part(part, callee_role), restores, saved);
}
