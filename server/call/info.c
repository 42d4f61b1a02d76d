#include "server/call/info.h"

#include "lib/sip/headers.h"
#include "server/common/bodies.h"
#include "server/call/recovery.h"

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

	if (!status && leg->peer == PEER_PARTNER)
		leg_other(leg)->info = (struct news){ bodies.info.emergency, bodies.info.alert };
	bodies_free(&bodies);
	return status ? status : 200;
}

void info_advance(struct leg *leg)
{
	struct content content = { 0 };

	if ((!leg->info.emergency && !leg->info.alert) || dialog_waiting_request(leg->dialog) ||
	    dialog_awaits_ack(leg->dialog))
		return;
	content_header(&content, "Info-Package", PACKAGE);
	content_header(&content, "Content-Disposition", "Info-Package");
	content_set_info(&content, &(struct mcptt_info){ .emergency = leg->info.emergency,
							 .alert = leg->info.alert });
	dialog_send_info(leg->dialog, &content);
	content_free(&content);
	leg->info = (struct news){ 0 };
	recovery_save(leg->call);
}
