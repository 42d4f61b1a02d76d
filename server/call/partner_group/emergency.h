/*
 * Emergency, imminent peril and alerts in a partner's group. We check our user's rights and record
 * what that user declares. The group's state is the partner's, and the call follows what it says.
 */
#ifndef SERVER_CALL_PARTNER_GROUP_EMERGENCY_H
#define SERVER_CALL_PARTNER_GROUP_EMERGENCY_H

#include "server/call/partner_group/internal.h"

/* For an INVITE or re-INVITE of either party. The functions below are about the last such. */
struct refusal partner_emergency_check(const struct participant *from, const struct bodies *bodies);
/* The state that the call is in if it is accepted. */
enum group_state partner_emergency_next_state(const struct call *call);
/* Fills in what the other party is told, and returns the location body that it gets, or NULL. */
const struct part *partner_emergency_describe(const struct participant *from,
					      const struct bodies *bodies, struct mcptt_info *info);
/* The partner's 200 has Warning 149, so it has not taken the alert or the imminent peril. */
void partner_emergency_granted_in_part(const struct call *call);
/* The other party has accepted it, and its 200 is yet to be sent. */
void partner_emergency_apply(struct participant *from);

#endif
