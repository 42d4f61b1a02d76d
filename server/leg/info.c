/* INFO with the g.3gpp.mcptt-info package (RFC 6086): what became of an alert. */
#include "lib/sip/headers.h"
#include "server/leg/leg_private.h"

#define PACKAGE "g.3gpp.mcptt-info"

/* Only a server says what state a call is in, so a client's INFO goes no further. */
int info_on_request(struct leg *leg, const struct message *request)
{
	const char *package = message_header(request, "Info-Package", 0);
	struct bodies bodies;

	if (!package)
		return message_has_body(request) ? 415 : 200;
	if (!header_value_is(package, PACKAGE))
		return 469;

	int status = bodies_read(&bodies, request).status;
	struct emergency_indication indication = indication_of(&bodies.info);

	bodies_free(&bodies);
	if (!status && leg->peer == PEER_PARTNER && leg->handler->informed)
		leg->handler->informed(leg->owner, indication);
	return status ? status : 200;
}

void leg_schedule_info(struct leg *leg, struct emergency_indication indication)
{
	leg->info = indication;
}

void leg_warn_of_info(struct leg *leg)
{
	leg->ok.info_follows = true;
}

void info_send_if_due(struct leg *leg)
{
	struct content content = { 0 };

	if (!indication_is_set(leg->info))
		return;
	content_header(&content, "Info-Package", PACKAGE);
	content_header(&content, "Content-Disposition", "Info-Package");
	content_set_indication(&content, leg->info);
	dialog_send_info(leg->dialog, &content);
	content_free(&content);
	leg->info = (struct emergency_indication){ 0 };
	leg->handler->changed(leg->owner);
}
