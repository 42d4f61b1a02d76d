#include "server/call/relay/answer.h"

#include <errno.h>

#include "server/call/emergency.h"
#include "server/call/media.h"
#include "server/call/relay/sdp.h"
#include "server/call/release.h"
#include "server/call/store.h"

/* Neither party learns that the call is up before it would survive a crash. */
static void establish(struct call *call)
{
	struct relay_call *relay = relay_call_of(call);
	struct leg *caller = relay->caller.leg;

	leg_send_ack(relay->callee.leg);
	call_add_resource_priority(call, call->emergency.priority, &relay->ok);
	leg_send_ok(caller, &relay->ok);
	content_free(&relay->ok);
	if (call->state == CALL_ENDING)
		return;
	call_enter(call, CALL_ESTABLISHED);
	relay->ops->established(call);
	if (!caller->ok.has_offer)
		call_media_start(call, relay->first_holder);
}

static int accept_caller(struct relay_call *relay, const struct message *response)
{
	struct participant *caller = &relay->caller;
	const struct message *invite = leg_waiting_request(caller->leg);
	const char *charging_vector = relay_charging_vector(relay, response);
	bool first = relay->first_holder == caller;
	struct bodies bodies;
	int err;

	content_header(&relay->ok, "P-Charging-Vector",
		       charging_vector ? charging_vector : relay_charging_vector(relay, invite));
	relay->ops->pass_ok(&relay->callee, response, &relay->ok);
	/* It has been read once already, so only memory can be lacking. */
	if (bodies_read_sdp(&bodies, invite).status)
		err = ENOMEM;
	else if (bodies.sdp)
		err = sdp_answer_offer(caller, &bodies,
				       (struct answer_options){ true, first, first });
	else
		err = sdp_offer_present_state(caller);
	if (!err)
		leg_accept(caller->leg, bodies.sdp != NULL);
	bodies_free(&bodies);
	return err;
}

void answer_on_ok(struct relay_call *relay, const struct message *response)
{
	struct call *call = &relay->call;

	if (!relay->callee.leg->sdp.floor_control)
		call_drop_floor_control(call);
	if (accept_caller(relay, response) != 0) {
		call_refuse(call, REFUSAL_NO_MEMORY, NULL);
		return;
	}
	participant_take_privacy(&relay->callee, response);
	call_enter(call, CALL_ANSWERED);
	call_save(call);
	call_when_stored(call, establish);
}
