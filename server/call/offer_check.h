/* Whether a party's offer or answer can be taken, and what it means for the other leg. */
#ifndef SERVER_CALL_OFFER_CHECK_H
#define SERVER_CALL_OFFER_CHECK_H

#include "server/call/agreement.h"

/* 488 if media cannot, or must not, be sent where a description with a speech line says. */
struct refusal offer_check_addresses(const struct context *context, const struct sdp *sdp);

/* A party's later offer. *concerns_other: it changes more than this leg's addresses or keys. */
struct refusal offer_check_change(const struct leg *leg, const struct sdp *offer,
				  bool *concerns_other);
/* An offer in an early dialog, where `agreed` is the exchange that the INVITE began. */
struct refusal offer_check_early(struct leg *branch, const struct agreement *agreed,
				 const struct sdp *offer);
/* A first answer also settles the leg's protection. */
struct refusal offer_check_answer(struct leg *leg, const struct sdp *offer,
				  const struct sdp *answer);

/* Whether each party takes just what the other has agreed to send. */
bool offer_check_in_step(const struct agreement agreed[FLOOR_SIDES], const struct call *call);

#endif
