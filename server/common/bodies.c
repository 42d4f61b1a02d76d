#include "server/common/bodies.h"

#include <string.h>

#include "lib/wire/location.h"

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

const struct part *bodies_location(const struct bodies *bodies)
{
	const struct part *location = multipart_find(&bodies->parts, TYPE_LOCATION);
	bool encrypted = false;

	if (!location || location_check(&encrypted, location->body, location->len) || encrypted)
		return NULL;
	return location;
}

bool bodies_may_tell_of_emergency(const struct message *message)
{
	/* MCOP has alert-ind in every group INVITE, where it means nothing by itself. */
	return message_body_mentions(message, "emergency-ind") ||
	       message_body_mentions(message, "imminentperil-ind") ||
	       (!message_starts_call(message) && message_body_mentions(message, "alert-ind"));
}

void content_set_session_body(struct content *content, const char *sdp,
			      const struct mcptt_info *info, const struct part *location)
{
	struct buf xml = { 0 };
	struct part parts[3];
	size_t count = 0;

	if (sdp)
		parts[count++] = (struct part){ .type = TYPE_SDP, .body = sdp, .len = strlen(sdp) };
	if (info) {
		mcptt_info_write(&xml, info);
		parts[count++] =
			(struct part){ .type = TYPE_MCPTT_INFO, .body = xml.data, .len = xml.len };
	}
	if (location)
		parts[count++] = (struct part){ .type = TYPE_LOCATION,
						.body = location->body,
						.len = location->len };
	content_set_body(content, parts, count);
	content->body.failed |= xml.failed;
	buf_free(&xml);
}
