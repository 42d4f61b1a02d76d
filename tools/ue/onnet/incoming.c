#include "tools/ue/onnet/incoming.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/sip/contacts.h"
#include "lib/sip/headers.h"
#include "tools/ue/onnet/registration.h"

#define ANONYMOUS "sip:anonymous@anonymous.invalid"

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

void incoming_present(struct sip_call *call)
{
	bool rings =
		call->request.mode == MODE_UNSTATED
			? registration_answer_mode(call->agent->handset) == PROFILE_ANSWER_MANUAL
			: call->request.mode == MODE_MANUAL;
	struct content content = { 0 };

	call_show_incoming(&call->request, rings);
	if (!rings) {
		sip_call_answer(call);
		return;
	}
	content_header(&content, "Contact", call->agent->contact);
	sip_call_respond(call, 180, &content);
}
