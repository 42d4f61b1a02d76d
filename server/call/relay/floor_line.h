/*
 * The parameters of our floor control line (TS 24.380 14). Where a partner arbitrates they are the
 * other party's, whose line is `source` (or NULL).
 * Private to server/call/relay.
 */
#ifndef SERVER_CALL_RELAY_FLOOR_LINE_H
#define SERVER_CALL_RELAY_FLOOR_LINE_H

#include "server/call/relay/relay_call.h"

struct answer_options {
	bool other_has_answered; /* this very offer, so what it adds belongs in the answer */
	bool takes_floor_request;
	bool grants_floor;
};

struct sdp_floor floor_line_offer(const struct participant *party, const struct sdp_media *source,
				  bool asks_for_floor);
struct sdp_floor floor_line_answer(const struct participant *party, const struct sdp *offer,
				   const struct sdp_media *source, struct answer_options options);

#endif
