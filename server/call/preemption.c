#include "server/call/preemption.h"

#include "db/calls.h"
#include "server/call/emergency.h"

static bool is_with_somebody_in_emergency(const struct participant *participant)
{
	FOR_EACH_PARTICIPANT (other, participant->call) {
		if (other != participant && participant_overrides(other))
			return true;
	}
	return false;
}

/* The oldest call goes; one with somebody in the emergency state only if none other can. */
void preempt_call_of(struct calls *calls, const struct authz_party *party)
{
	const char *user = party->user.mcptt_id;
	struct participant *chosen = NULL;

	/* The call that gave way to another party may have been this one's too. */
	if (!party->at_max_calls || db_call_count(calls->context->db, user) < party->user.max_calls)
		return;
	FOR_EACH_PARTICIPANT_OF_USER (participant, calls, user) {
		if (participant->call->state == CALL_ENDING || participant->call->group_id ||
		    call_has_emergency(participant->call))
			continue;
		if (!is_with_somebody_in_emergency(participant)) {
			chosen = participant;
			break;
		}
		chosen = chosen ? chosen : participant;
	}
	if (chosen)
		chosen->call->ops->remove(chosen, END_PREEMPTED);
}
