/* A leg's changes of state, and its failures. */
#include "server/leg/leg_private.h"

static const char *const state_names[LEG_STATE_COUNT] = {
	[LEG_NEW] = "new",
	[LEG_INVITED] = "invited",
	[LEG_ACCEPTED] = "accepted",
	[LEG_CALLING] = "calling",
	[LEG_RINGING] = "ringing",
	[LEG_ANSWERED] = "answered",
	[LEG_AWAITING_ACK] = "awaiting_ack",
	[LEG_CONFIRMED] = "confirmed",
	[LEG_REQUEST_RECEIVED] = "request_received",
	[LEG_REQUEST_ACCEPTED] = "request_accepted",
	[LEG_REFRESH_SENT] = "refresh_sent",
	[LEG_REINVITE_SENT] = "reinvite_sent",
	[LEG_RELAY_SENT] = "relay_sent",
	[LEG_REINVITE_CANCELLED] = "reinvite_cancelled",
	[LEG_RELEASED] = "released",
};

void leg_enter(struct leg *leg, enum leg_state state)
{
	if (leg->state == state || leg->state == LEG_RELEASED)
		return;
	log_event(LEVEL_DEBUG, "leg_state", LOG_TEXT("call", leg->session_id),
		  LOG_TEXT("user", leg->user), LOG_TEXT("from", state_names[leg->state]),
		  LOG_TEXT("to", state_names[state]));
	leg->state = state;
}

void leg_fail(struct leg *leg, enum leg_end_cause cause)
{
	leg->handler->ended(leg->owner, &(struct leg_end){ .cause = cause });
}

void leg_fail_invite(struct leg *leg, struct refusal refusal, const struct message *relayed)
{
	leg->handler->ended(leg->owner, &(struct leg_end){ LEG_END_REFUSED, refusal, relayed });
}

void leg_fail_answer(struct leg *leg, const char *fault)
{
	log_event(LEVEL_INFO, "answer_refused", LOG_TEXT("call", leg->session_id),
		  LOG_TEXT("user", leg->user), LOG_TEXT("reason", fault));
	leg_fail(leg, LEG_END_BAD_ANSWER);
}
