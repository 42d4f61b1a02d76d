/* Writes a leg's offers and answers, and takes its peer's answers (RFC 3264). */
#ifndef SERVER_LEG_SDP_OFFER_ANSWER_H
#define SERVER_LEG_SDP_OFFER_ANSWER_H

#include "lib/sip/dialog.h"
#include "server/common/bodies.h"
#include "server/leg/sdp/proposal.h"

/* Each sets session->offered. EINVAL: there is no speech codec to offer. */
int offer_write(struct sdp_session *session, struct sdp_proposal *proposal);
/* For a proposal that has no formats: it gets those of media.codecs. */
int offer_write_own_codecs(struct sdp_session *session, struct sdp_proposal *proposal);
/* The description in force, for a session refresh (RFC 4028 7.4). */
int offer_repeat(struct sdp_session *session);

/* Each puts a new pair of descriptions in force. `early` is the message's early dialog, or NULL. */
struct refusal answer_take(struct sdp_session *session, const struct message *message,
			   const struct early_session *early);
int answer_write(struct sdp_session *session, struct sdp_proposal *proposal,
		 const struct bodies *offer);

/* Answers an UPDATE in one early dialog, which holds the new pair until its 2xx comes. */
struct refusal answer_write_early(const struct sdp_session *session, struct early_session *early,
				  const struct bodies *offer);
/* Adds mc_granted to an answer that has not been sent yet. */
int answer_add_grant(struct sdp_session *session);

#endif
