/* The body of a received message, split and parsed. It borrows from the message. */
#ifndef SERVER_COMMON_BODIES_H
#define SERVER_COMMON_BODIES_H

#include "lib/wire/mcptt_info.h"
#include "lib/wire/sdp.h"
#include "server/common/refusal.h"
#include "lib/sip/message.h"

struct bodies {
	struct parts parts;
	const struct part *sdp_part; /* both NULL without SDP */
	struct sdp *sdp;
	bool has_info;
	struct mcptt_info info; /* all zero without one */
};

/* Call bodies_free whatever the result. What could be read before a fault is there. */
struct refusal bodies_read(struct bodies *bodies, const struct message *message);
/* The same, for the SDP alone. `sdp` is NULL if it is absent or malformed. */
struct refusal bodies_read_sdp(struct bodies *bodies, const struct message *message);
void bodies_free(struct bodies *bodies);

/* NULL also if it cannot be read, which is no reason to refuse a request. */
const struct part *bodies_location(const struct bodies *bodies);

/* For the cause that a parser of lib/wire gives, or NULL. */
struct refusal bodies_refusal(const char *cause);

#define REFUSAL_ENCRYPTED_XML REFUSAL(403, WARNING_CANNOT_DECRYPT_XML, "the XML is encrypted")

/* False shows, with no parsing, that a request is no emergency, imminent peril or alert. */
bool bodies_may_tell_of_emergency(const struct message *message);

/* For a message of ours. Each part may be NULL. */
void content_set_session_body(struct content *content, const char *sdp,
			      const struct mcptt_info *info, const struct part *location);

#endif
