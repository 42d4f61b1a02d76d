#include "server/call/compose.h"

#include <string.h>

#include "lib/base/text.h"
#include "server/common/bodies.h"
#include "server/call/emergency.h"

#define ICSI "urn:urn-7:3gpp-service.ims.icsi.mcptt"
#define MCPTT_TAG "+g.3gpp.mcptt"
#define ICSI_TAG "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\""
#define ANONYMOUS "sip:anonymous@anonymous.invalid"

void compose_contact(const struct leg *leg, struct content *content)
{
	const struct context *context = leg->call->context;
	bool faces_the_focus = leg->side == CALLER && leg->peer == PEER_PARTNER;
	char uri[URI_SIZE];
	char service[3 * URI_SIZE];

	content_headerf(content, "Contact", "<%s>;%s%s",
			dialog_contact(leg->dialog, leg->call->id, uri), MCPTT_TAG ";" ICSI_TAG,
			faces_the_focus ? "" : ";isfocus");
	content_headerf(content, "P-Asserted-Identity", "<%s>",
			uri_escape(service, context->config.service_uri));
}

void compose_dialog_headers(const struct leg *leg, struct content *content)
{
	compose_contact(leg, content);
	stack_add_capabilities(leg->call->context->stack, content);
	content_header(content, "Recv-Info", "g.3gpp.mcptt-info");
}

void compose_service_headers(struct content *content)
{
	content_header(content, "Accept-Contact", "*;" MCPTT_TAG ";require;explicit");
	content_header(content, "Accept-Contact", "*;" ICSI_TAG ";require;explicit");
	content_header(content, "P-Asserted-Service", ICSI);
}

void compose_priority(const struct call *call, bool raised, struct content *content)
{
	const struct config_emergency *config = &call->context->config.emergency;

	if (raised || call->had_priority)
		content_header(content, "Resource-Priority",
			       raised ? config->resource_priority
				      : config->normal_resource_priority);
}

void compose_parties(const struct leg *leg, struct mcptt_info *info)
{
	const struct leg *other = leg_other(leg);
	/* A partner needs the name for its own checks, and hides it from its client. */
	bool hidden = other->privacy && !emergency_is_of(other) && leg->peer != PEER_PARTNER;

	text_copy(info->session_type, sizeof(info->session_type), "private");
	text_copy(info->request_uri, URI_SIZE, leg->user);
	text_copy(info->called_party_id, URI_SIZE, leg->user);
	text_copy(info->calling_user_id, URI_SIZE, hidden ? ANONYMOUS : other->user);
}

void compose_body(struct content *content, const char *sdp, const struct mcptt_info *info,
		  const struct part *location)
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

void compose_relayed_refusal(const struct message *response, struct content *content)
{
	struct bodies bodies;

	message_copy_warnings(response, content);
	message_copy_retry_after(response, content);
	if (!bodies_read(&bodies, response).status && bodies.has_info) {
		struct mcptt_info info = bodies.info;

		info.access_token = NULL;
		info.client_id[0] = '\0';
		content_set_info(content, &info);
	}
	bodies_free(&bodies);
}
