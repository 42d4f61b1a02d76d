/* A member's offers and answers, and what the media plane is told of it. */
#ifndef SERVER_CALL_GROUP_SDP_H
#define SERVER_CALL_GROUP_SDP_H

#include "server/call/group/internal.h"

/* 488 unless the peer with this description takes the call's codec as it is sent. */
struct refusal group_sdp_check_codec(const struct group_call *gcall, const struct sdp *sdp);
/* The same for the answer that has just come into force. */
struct refusal group_sdp_check_answer(const struct call_member *member);

int group_sdp_offer(struct call_member *member);
/* Answers the INVITE or UPDATE that waits, with an offer if an INVITE has no SDP, and accepts it.
 */
int group_sdp_accept(struct call_member *member, const struct bodies *bodies, bool grants_floor);

/* Does nothing for a member who is not connected, or has not answered our offer. */
int group_sdp_configure_endpoint(struct call_member *member);

#endif
