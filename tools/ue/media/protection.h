/* Which keys a call's media runs under, as its offers and answers settle it. */
#ifndef TOOLS_UE_MEDIA_PROTECTION_H
#define TOOLS_UE_MEDIA_PROTECTION_H

#include "lib/wire/sdp.h"
#include "tools/ue/handset/handset.h"
#include "tools/ue/media/channel.h"

/* Start from { 0 }, and fill in the first two. */
struct ue_protection {
	struct handset *handset;
	const char *peer;

	bool settled; /* from then on the kind of encryption stays */
	enum encryption encryption;
	struct key_pair audio;
	size_t crypto_count;
	struct sdp_crypto crypto[2]; /* our SDES keys */
	struct buf key_mgmt;         /* that brought the PCK */
	bool made_pck;
};

/* Each returns 0, EPERM if our policy refuses, EACCES for an unusable key, or ENOMEM. */
int protection_make_offer(struct ue_protection *protection);
int protection_take_offer(struct ue_protection *protection, const struct sdp *offer);
int protection_take_answer(struct ue_protection *protection, const struct sdp *answer);

/* Fills in our audio line. */
void protection_describe(const struct ue_protection *protection, struct sdp_media *line);
/* TS 33.180 7.4.1: on-network the CSK covers floor control and RTCP, and off-network the PCK. */
int protection_control_keys(const struct ue_protection *protection, struct key_pair *rtcp,
			    struct key_pair *floor);

void protection_free(struct ue_protection *protection);

#endif
