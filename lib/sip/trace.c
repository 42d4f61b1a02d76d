#include "lib/sip/trace.h"

#include <string.h>

#include "lib/base/log.h"
#include "lib/sip/mask.h"

static void trace(const char *label, const char *direction, struct span text)
{
	struct buf masked = { 0 };

	mask_secrets(&masked, text.data, text.len);
	log_event_for(true, LEVEL_DEBUG, "sip_trace",
		      LOG_TEXT(strchr(label, ':') ? "user" : "call", label),
		      LOG_TEXT("direction", direction), LOG_TEXT("message", buf_text(&masked)));
	buf_free(&masked);
}

void trace_sent(const char *label, struct span text)
{
	if (label && text.len)
		trace(label, "sent", text);
}

void trace_received(const char *label, const struct message *message)
{
	struct buf text = { 0 };

	if (!label || !message->msg)
		return;
	message_print(message, &text);
	if (!text.failed)
		trace(label, "received", (struct span){ text.data, text.len });
	buf_free(&text);
}
