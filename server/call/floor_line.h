/*
 * The parameters of our floor control line (TS 24.380 14). Where a partner arbitrates they are the
 * other party's, whose line is `source` (or NULL).
 */
#ifndef SERVER_CALL_FLOOR_LINE_H
#define SERVER_CALL_FLOOR_LINE_H

#include "server/call/agreement.h"
#include "server/call/offer_answer.h"

struct sdp_floor floor_line_offer(const struct leg *leg, const struct agreement *agreed,
				  const struct sdp_media *source, bool asks_for_floor);
struct sdp_floor floor_line_answer(const struct leg *leg, const struct sdp *offer,
				   const struct sdp_media *source, struct answer_options options);

#endif
