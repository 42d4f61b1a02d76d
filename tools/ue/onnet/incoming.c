/* Taking a call (TS 24.379 11.1.1.2.1.2). */
#include <errno.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/sip/contacts.h"
#include "lib/sip/headers.h"
#include "tools/ue/onnet/registration.h"
#include "tools/ue/onnet/sip_call.h"

#define ANONYMOUS "sip:anonymous@anonymous.invalid"
#define WARNING_BAD_KEY "136 authentication of the MIKEY-SAKKE I_MESSAGE failed"

static enum call_mode read_mode(const struct message *invite)
{
	const char *mode = message_header(invite, "Answer-Mode", 0);

	if (header_value_is(message_header(invite, "Priv-Answer-Mode", 0), "Auto"))
		return MODE_FORCED;
	if (header_value_is(mode, "Auto"))
		return MODE_AUTOMATIC;
	return header_value_is(mode, "Manual") ? MODE_MANUAL : MODE_UNSTATED;
}

int incoming_read(struct call_request *request, struct body *body, const struct message *invite)
{
	const struct mcptt_info *info = &body->info;
	struct contact contact;

	if (!body_read(body, invite) || !contact_read(&contact, invite, 0))
		return 400;
	if (info->session_type[0] && strcmp(info->session_type, "private") != 0)
		return 403;
	*request = (struct call_request){ .mode = read_mode(invite),
					  .emergency = info->emergency == IND_TRUE,
					  .alert = info->alert == IND_TRUE };
	text_copy(request->peer, sizeof(request->peer),
		  info->calling_user_id[0] ? info->calling_user_id : ANONYMOUS);
	return body->sdp ? 0 : 488;
}

static void refuse_media(const struct sip_call *call, struct request *invite, int err)
{
	struct content content = { 0 };

	agent_add_warning(call->agent, err == EACCES ? WARNING_BAD_KEY : NULL, &content);
	request_reply(invite, err == ENOMEM ? 500 : 488, NULL, &content);
	content_free(&content);
}

bool incoming_prepare(struct sip_call *call, struct request *invite, const struct body *body)
{
	int err = media_answer(call->media, body->sdp, body->sdp_len, &call->sdp);

	if (err)
		refuse_media(call, invite, err);
	else
		err = dialog_accept(&call->dialog, invite, &sip_call_dialog_handler, call);
	if (err) {
		call_show_missed(&call->request, media_problem(err));
		return false;
	}
	call->state = CALL_INVITED;
	call->emergency.theirs = call->request.emergency;
	call->request.floor_control = media_has_floor_control(call->media);
	return true;
}

void incoming_present(struct sip_call *call)
{
	bool rings =
		call->request.mode == MODE_UNSTATED
			? registration_answer_mode(call->agent->handset) == PROFILE_ANSWER_MANUAL
			: call->request.mode == MODE_MANUAL;
	struct content content = { 0 };

	call_show_incoming(&call->request, rings);
	if (!rings) {
		incoming_answer(call);
		return;
	}
	content_header(&content, "Contact", call->agent->contact);
	sip_call_respond(call, 180, &content);
}

void incoming_answer(struct sip_call *call)
{
	struct content content = { 0 };

	agent_add_contact(call->agent, &content);
	content_header(&content, "Recv-Info", "g.3gpp.mcptt-info");
	reinvite_grant_session(call, dialog_waiting_request(call->dialog), &content);
	body_write(&content, &call->sdp, NULL, NULL);
	call->state = CALL_ANSWERED;
	media_listen(call->media);
	sip_call_respond(call, 200, &content);
}
