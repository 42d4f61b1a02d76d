#include "server/call/relay/answer.h"

#include <errno.h>

#include "lib/base/text.h"
#include "server/call/emergency.h"
#include "server/call/media.h"
#include "server/call/private/cdr.h"
#include "server/call/private/content.h"
#include "server/call/relay/sdp.h"
#include "server/call/release.h"
#include "server/call/store.h"

/* Neither party learns that the call is up before it would survive a crash. */
static void establish(struct call *call)
{
	struct private_call *pcall = private_call_of(call);
	struct leg *caller = pcall->caller.leg;
	struct content content = { 0 };

	leg_send_ack(pcall->callee.leg);
	call_add_resource_priority(call, call->emergency.priority, &content);
	content_header(&content, "P-Charging-Vector", pcall->charging_vector);
	text_replace(&pcall->charging_vector, NULL);
	leg_send_ok(caller, &content);
	content_free(&content);
	if (call->state == CALL_ENDING)
		return;
	call_enter(call, CALL_ESTABLISHED);
	private_cdr_established(call);
	if (!caller->ok.has_offer)
		call_media_start(call, pcall->first_holder);
}

static int accept_caller(struct private_call *pcall, const struct message *response)
{
	struct participant *caller = &pcall->caller;
	const struct message *invite = leg_waiting_request(caller->leg);
	const char *charging_vector = content_charging_vector(pcall, response);
	bool first = pcall->first_holder == caller;
	struct bodies bodies;
	int err;

	text_replace(&pcall->charging_vector,
		     charging_vector ? charging_vector : content_charging_vector(pcall, invite));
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

void answer_on_ok(struct private_call *pcall, const struct message *response)
{
	struct call *call = &pcall->call;

	if (!pcall->callee.leg->sdp.floor_control)
		call_drop_floor_control(call);
	if (accept_caller(pcall, response) != 0) {
		call_refuse(call, REFUSAL_NO_MEMORY, NULL);
		return;
	}
	participant_take_privacy(&pcall->callee, response);
	call_enter(call, CALL_ANSWERED);
	call_save(call);
	call_when_stored(call, establish);
}
