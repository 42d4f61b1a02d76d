/* Which protection a leg's audio gets, under the policy in `security`. */
#ifndef SERVER_LEG_SDP_PROTECTION_H
#define SERVER_LEG_SDP_PROTECTION_H

#include "server/common/refusal.h"
#include "server/leg/sdp/agreement.h"

/* What an offer with a speech line asks for, or 488. `offer` is NULL if the server makes it. */
struct refusal protection_of_offer(const struct config *config, const struct sdp *offer,
				   enum audio_protection *audio);
/* A later offer may add SDES to a clear leg, and change nothing else. */
struct refusal protection_check_change(const struct sdp_session *session,
				       const struct agreement *agreed, const struct sdp *offer);
/* The ID of the private call key that an offer brings, or 0. */
uint32_t protection_pck_id(const struct sdp *offer);
/* Also settles what a first answer leaves of the protection that was offered. */
struct refusal protection_take_answer(struct sdp_session *session, const struct sdp_media *offered,
				      const struct sdp_media *answered);

/* Each sets the profile and the a=crypto lines of our speech line. */
void protection_write_offer(const struct sdp_session *session, const struct agreement *agreed,
			    struct sdp_media *speech);
void protection_write_answer(struct sdp_session *session, const struct agreement *agreed,
			     const struct sdp *offer, struct sdp_media *speech);

/* Sets the audio keys of a leg under SDES. */
void protection_sdes_keys(const struct sdp_session *session, const struct agreement *agreed,
			  struct media_keys *keys);

#endif
