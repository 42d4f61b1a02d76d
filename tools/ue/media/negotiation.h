/* A call's offers and answers (RFC 3264, TS 24.380 clause 14). */
#ifndef TOOLS_UE_MEDIA_NEGOTIATION_H
#define TOOLS_UE_MEDIA_NEGOTIATION_H

#include "tools/ue/media/protection.h"

/* What the last completed exchange settled. */
struct ue_agreement {
	struct addr audio, rtcp;
	struct addr floor; /* unset without floor control */
	bool may_send;
	struct codec_format format;
	struct sdp_floor floor_fmtp; /* the peer's */
};

/* Start from { 0 }, and fill in the first group, with the first two of the protection. */
struct negotiation {
	struct handset *handset;
	struct ue_protection protection;
	struct addr audio, floor; /* ours; RTCP has the port after the audio's */
	struct addr peer_host;    /* if set, the peer's media must be there */
	uint32_t ssrc;
	uint32_t floor_ssrc; /* that we ask to receive */
	const char *cname;

	struct sdp *ours; /* the last description that we sent */
	struct ue_agreement agreed;
};

/*
 * Each returns 0 or an errno value for negotiation_problem. Those with `out` append our
 * description to it. A failure leaves the agreement as it was.
 */
int negotiation_offer(struct negotiation *negotiation, bool floor_control, bool ask_for_floor,
		      struct buf *out);
int negotiation_offer_again(struct negotiation *negotiation, bool ask_for_floor, struct buf *out);
int negotiation_take_answer(struct negotiation *negotiation, const char *text, size_t len);
int negotiation_answer(struct negotiation *negotiation, const char *offer, size_t len,
		       struct buf *out);

const char *negotiation_problem(int err);
void negotiation_free(struct negotiation *negotiation);

#endif
