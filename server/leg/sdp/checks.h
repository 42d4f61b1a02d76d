/* Whether a peer's offer or answer can be taken. */
#ifndef SERVER_LEG_SDP_CHECKS_H
#define SERVER_LEG_SDP_CHECKS_H

#include "server/common/refusal.h"
#include "server/leg/sdp/agreement.h"

/* 488 if media cannot, or must not, be sent where a description with a speech line says. */
struct refusal offer_check_addresses(const struct context *context, const struct sdp *sdp);

/* An offer after the first exchange. */
struct refusal offer_check_change(const struct sdp_session *session, const struct agreement *agreed,
				  const struct sdp *offer);
/* An offer in an early dialog, where `agreed` is the exchange that the INVITE began. */
struct refusal offer_check_early(struct sdp_session *branch, const struct agreement *agreed,
				 const struct sdp *offer);
/* A first answer also settles the leg's protection. */
struct refusal offer_check_answer(struct sdp_session *session, const struct sdp *offer,
				  const struct sdp *answer);

/* Whether a later offer changes more than the peer's addresses or SDES keys. */
bool offer_changes_speech(const struct agreement *agreed, const struct sdp *offer);

#endif
