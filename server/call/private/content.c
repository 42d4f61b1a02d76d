#include "server/call/private/content.h"

#include "lib/base/text.h"

void content_name_parties(const struct participant *to, struct mcptt_info *info)
{
	const struct participant *other = other_party(to);
	/* A partner needs the name for its own checks, and hides it from its client. */
	bool hidden = participant_is_anonymous(other) && to->leg->peer != PEER_PARTNER;

	text_copy(info->session_type, sizeof(info->session_type), PRIVATE_SESSION_TYPE);
	text_copy(info->request_uri, URI_SIZE, to->leg->user);
	text_copy(info->called_party_id, URI_SIZE, to->leg->user);
	text_copy(info->calling_user_id, URI_SIZE, hidden ? ANONYMOUS_URI : other->leg->user);
}

/* It means something only between the nodes of IMS networks. */
const char *content_charging_vector(const struct private_call *pcall, const struct message *message)
{
	if (pcall->caller.leg->peer == PEER_DIRECT || pcall->callee.leg->peer == PEER_DIRECT)
		return NULL;
	return message_header(message, "P-Charging-Vector", 0);
}
