/*
 * Payload type numbers. Each leg has its own, and the relay changes a packet's number to the one in
 * the receiver's SDP. End-to-end SRTP authenticates the number, so there each party must be told
 * the other's. On a leg, a number never comes to mean another format (RFC 3264 8.3.2).
 */
#ifndef SERVER_LEG_SDP_PAYLOAD_TYPES_H
#define SERVER_LEG_SDP_PAYLOAD_TYPES_H

#include "server/leg/sdp/agreement.h"

/*
 * Gives our speech line, which has the other party's numbers, those of this leg. `offered` is the
 * line that it answers, or NULL in an offer. A format that can have no number is left out.
 */
void payload_types_assign(struct sdp_media *speech, const struct sdp_session *session,
			  const struct agreement *agreed, const struct sdp_media *offered);
/* Whether a speech format of the other party's line can be offered on this leg. */
bool payload_types_can_offer(const struct sdp_media *speech, const struct sdp_session *session,
			     const struct agreement *agreed);
/*
 * Adds to the leg's history the numbers in force, and those of an offer of ours, which may be NULL.
 * Does nothing before the first answer.
 */
int payload_types_record(struct sdp_session *session, const struct sdp_media *offered);

/* For each number that the party of `from` may send, the one that the party of `to` takes. */
void payload_types_map(uint8_t map[MEDIA_PAYLOAD_TYPES], const struct agreement *from,
		       const struct agreement *to, bool end_to_end);
/* Whether all that the party of `from` has agreed to send is agreed on the other leg too. */
bool payload_types_all_pass(const struct agreement *from, const struct agreement *to,
			    bool end_to_end);

#endif
