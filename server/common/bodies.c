#include "server/common/bodies.h"

struct refusal bodies_refusal(const char *cause)
{
	if (!cause)
		return NO_REFUSAL;
	if (cause == wire_out_of_memory)
		return REFUSAL_NO_MEMORY;
	return (struct refusal){ .status = 400, .reason = cause, .phrase = cause };
}

struct refusal bodies_read_sdp(struct bodies *bodies, const struct message *message)
{
	const char *cause = message_parts(message, &bodies->parts);

	if (cause)
		bodies->parts.count = 0;

	const struct part *sdp = multipart_find(&bodies->parts, TYPE_SDP);

	bodies->sdp = NULL;
	bodies->has_info = false;
	bodies->info = (struct mcptt_info){ 0 };
	if (sdp)
		cause = sdp_read(&bodies->sdp, sdp->body, sdp->len);
	bodies->sdp_part = cause ? NULL : sdp;
	return sdp_is_unsupported(cause) ? NOT_ACCEPTABLE(cause) : bodies_refusal(cause);
}

struct refusal bodies_read(struct bodies *bodies, const struct message *message)
{
	struct refusal refusal = bodies_read_sdp(bodies, message);
	const struct part *info = multipart_find(&bodies->parts, TYPE_MCPTT_INFO);

	if (refusal.status || !info)
		return refusal;
	refusal = bodies_refusal(mcptt_info_parse(&bodies->info, info->body, info->len));
	bodies->has_info = !refusal.status;
	return bodies->info.encrypted ? REFUSAL_ENCRYPTED_XML : refusal;
}

void bodies_free(struct bodies *bodies)
{
	sdp_free(bodies->sdp);
	bodies->sdp = NULL;
	mcptt_info_free(&bodies->info);
}

bool bodies_may_tell_of_emergency(const struct message *message)
{
	return message_body_mentions(message, "emergency-ind");
}
