/* SIP tracing for one user. */
#include "lib/base/log.h"
#include "server/sip/mask.h"
#include "server/sip/private.h"

void trace_message(const char *label, const char *direction, msg_t *msg)
{
	if (!label || !msg)
		return;

	su_home_t home[1] = { SU_HOME_INIT(home) };
	msg_t *copy = msg_dup(msg); /* printing would change a message that is still to be sent */
	size_t len = 0;
	const char *text = copy && msg_serialize(copy, NULL) == 0
				   ? msg_as_string(home, copy, NULL, 0, &len)
				   : NULL;
	struct buf masked = { 0 };

	if (text) {
		mask_secrets(&masked, text, len);
		log_event_for(true, LEVEL_DEBUG, "sip_trace",
			      LOG_TEXT(strchr(label, ':') ? "user" : "call", label),
			      LOG_TEXT("direction", direction),
			      LOG_TEXT("message", buf_text(&masked)));
	}
	buf_free(&masked);
	msg_destroy(copy);
	su_home_deinit(home);
}
