/* Which protection a leg's audio and floor control get, under the policy in `security`. */
#ifndef SERVER_CALL_PROTECTION_H
#define SERVER_CALL_PROTECTION_H

#include "db/bindings.h"
#include "server/call/agreement.h"

/* What an offer with a speech line asks for, or 488. `offer` is NULL if the server makes it. */
struct refusal protection_of_offer(const struct config *config, const struct sdp *offer,
				   enum audio_protection *audio);
/* A later offer may add SDES to a clear leg, and change nothing else. */
struct refusal protection_check_change(const struct leg *leg, const struct agreement *agreed,
				       const struct sdp *offer);
/* For an offer that is being accepted: notes which end-to-end key it brings. */
void protection_note_offer(struct call *call, const struct sdp *offer);
/* Also settles what a first answer leaves of the protection that was offered. */
struct refusal protection_take_answer(struct leg *leg, const struct sdp_media *offered,
				      const struct sdp_media *answered);

/* Each sets the profile and the a=crypto lines of our speech line. */
void protection_write_offer(const struct leg *leg, const struct agreement *agreed,
			    struct sdp_media *speech);
void protection_write_answer(struct leg *leg, const struct agreement *agreed,
			     const struct sdp *offer, struct sdp_media *speech);

/* The client's CSK or the partner's SPK, if there is one. `binding` is NULL for a partner. */
struct refusal protection_choose_control_key(struct leg *leg, const struct db_binding *binding);
/* Gives that key this process's range of indices. */
int protection_enter_epoch(struct leg *leg);

void protection_keys(const struct leg *leg, const struct agreement *agreed,
		     struct media_keys *keys);

#endif
