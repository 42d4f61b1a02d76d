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

/* False for a session type that we do not have, or a group call that names no group. */
static bool read_kind(enum call_kind *kind, const struct mcptt_info *info)
{
	for (*kind = KIND_PREARRANGED; session_types[*kind]; (*kind)++) {
		if (strcmp(info->session_type, session_types[*kind]) == 0)
			return info->calling_group_id[0];
	}
	*kind = KIND_PRIVATE;
	return !info->session_type[0] || strcmp(info->session_type, session_types[*kind]) == 0;
}

int incoming_read(struct call_request *request, struct body *body, const struct message *invite)
{
	const struct mcptt_info *info = &body->info;
	struct contact contact;
	enum call_kind kind;

	if (!body_read(body, invite) || !contact_read(&contact, invite, 0))
		return 400;
	if (!read_kind(&kind, info))
		return 403;
	*request = (struct call_request){ .kind = kind,
					  .mode = read_mode(invite),
					  .emergency = info->emergency == IND_TRUE,
					  .alert = info->alert == IND_TRUE };
	text_copy(kind == KIND_PRIVATE ? request->peer : request->caller, URI_SIZE,
		  info->calling_user_id[0] ? info->calling_user_id : ANONYMOUS);
	if (kind != KIND_PRIVATE) {
		text_copy(request->peer, URI_SIZE, info->calling_group_id);
		request->broadcast = info->broadcast == IND_TRUE;
		request->imminent_peril = !request->emergency && info->imminent_peril == IND_TRUE;
	}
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
