/*
 * Offers and answers (RFC 3264), on each leg apart. A party is told what the other one wants, with
 * our addresses, our keys and, where we arbitrate, our floor parameters.
 */
#ifndef SERVER_CALL_OFFER_ANSWER_H
#define SERVER_CALL_OFFER_ANSWER_H

#include "server/common/bodies.h"
#include "server/call/call.h"

/* Each sets leg->offered_sdp: from the other party's offer (or NULL), or from what it has now. */
int offer_pass_on(struct leg *leg, const struct sdp *offer, bool asks_for_floor);
int offer_present_state(struct leg *leg);
/* For a re-INVITE without SDP: all that the other party could take (RFC 6337 5.2.5, 5.3). */
int offer_afresh(struct leg *leg);
/* The description in force, for a session refresh (RFC 4028 7.4). */
int offer_again(struct leg *leg);

/* Each puts a new pair of descriptions in force. */
struct refusal offer_take_answer(struct leg *leg, const struct message *message);

/*
 * After an answer that the other party is not waiting for: if it leaves the two legs with different
 * formats or directions, the other party is owed an offer.
 */
void offer_correct_other(struct leg *leg);

struct answer_options {
	bool other_has_answered; /* this very offer, so what it adds belongs in the answer */
	bool takes_floor_request;
	bool grants_floor;
};

int offer_answer(struct leg *leg, const struct bodies *offer, struct answer_options options);
/* Answers an UPDATE in one early dialog, which holds the new pair until its 2xx comes. */
struct refusal offer_answer_early(const struct leg *leg, struct early_session *early,
				  const struct bodies *offer);
/* Adds mc_granted to an answer that has not been sent yet. */
int offer_add_grant(struct leg *leg);

#endif
