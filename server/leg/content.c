/* The headers that several of a leg's messages share (TS 24.379 6.3.2, 6.3.3). */
#include "server/leg/leg_private.h"

void leg_add_contact(const struct leg *leg, struct content *content)
{
	bool faces_the_focus = leg->peer == PEER_PARTNER && leg->partner_is_focus;
	char uri[URI_SIZE];
	char service[3 * URI_SIZE];

	content_headerf(content, "Contact", "<%s>;%s%s",
			dialog_contact(leg->dialog, leg->session_id, uri), MCPTT_TAG ";" ICSI_TAG,
			faces_the_focus ? "" : ";isfocus");
	content_headerf(content, "P-Asserted-Identity", "<%s>",
			uri_escape(service, leg->context->config.service_uri));
}

void leg_add_dialog_headers(const struct leg *leg, struct content *content)
{
	leg_add_contact(leg, content);
	stack_add_capabilities(leg->context->stack, content);
	content_header(content, "Recv-Info", "g.3gpp.mcptt-info");
}
