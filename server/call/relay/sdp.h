/*
 * Each party is offered and answered what the other one wants. The server never transcodes.
 * Private to server/call/relay.
 */
#ifndef SERVER_CALL_RELAY_SDP_H
#define SERVER_CALL_RELAY_SDP_H

#include "server/call/relay/floor_line.h"

struct both_agreements {
	struct agreement own;
	struct agreement other;
};

/* Close them whatever the result. EINVAL if a leg has no descriptions yet. */
int both_agreements_open(struct both_agreements *agreed, const struct participant *party);
void both_agreements_close(struct both_agreements *agreed);

/* Each writes our offer to the party: from the other's offer (or NULL), or from what that has. */
int sdp_relay_offer(struct participant *party, const struct sdp *offer, bool asks_for_floor);
int sdp_offer_present_state(struct participant *party);
/* For a re-INVITE without SDP: all that the other party could take (RFC 6337 5.2.5, 5.3). */
int sdp_offer_afresh(struct participant *party);

/* The party's later offer. *concerns_other: it changes more than its own addresses or keys. */
struct refusal sdp_check_offer(const struct participant *party, const struct sdp *offer,
			       bool *concerns_other);
int sdp_answer_offer(struct participant *party, const struct bodies *offer,
		     struct answer_options options);

/*
 * After an answer that the other party is not waiting for: if it leaves the two legs with different
 * formats or directions, the other party is owed an offer.
 */
void sdp_correct_other(struct participant *party);

#endif
