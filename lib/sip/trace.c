#include "lib/sip/trace.h"

#include <sofia-sip/msg.h>
#include <sofia-sip/su_alloc.h>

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

/* The parser has cut up the text that came, so it is printed anew. */
void trace_received(const char *label, const struct message *message)
{
	if (!label || !message->msg)
		return;

	msg_t *copy = msg_dup(message->msg);
	struct span text = { 0 };

	if (copy && msg_serialize(copy, NULL) == 0)
		text.data = msg_as_string(msg_home(copy), copy, NULL, 0, &text.len);
	if (text.data)
		trace(label, "received", text);
	msg_destroy(copy);
}
