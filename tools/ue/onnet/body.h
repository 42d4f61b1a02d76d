/* The parts of SIP messages that the handset reads and writes. */
#ifndef TOOLS_UE_ONNET_BODY_H
#define TOOLS_UE_ONNET_BODY_H

#include "lib/sip/message.h"
#include "lib/wire/location.h"
#include "lib/wire/mcptt_info.h"

struct body {
	const char *sdp; /* points into the message; NULL if there is none */
	size_t sdp_len;
	struct mcptt_info info; /* all zero if there is none */
	struct position position;
};

/* The values of session-type, indexed by enum call_kind and ended by NULL. */
extern const char *const session_types[];

/* False if it is malformed. Leaves nothing to free. */
bool body_read(struct body *body, const struct message *message);
/* `info` and `callee` may be NULL. Frees the description. */
void body_write(struct content *content, struct buf *sdp, const struct mcptt_info *info,
		const char *callee);
/* Outside a call: mcptt-info, and a text of that type unless it is NULL. Frees the text. */
void body_write_info(struct content *content, const struct mcptt_info *info, const char *type,
		     struct buf *text);

#endif
