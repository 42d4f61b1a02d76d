/* What an offer or answer of ours is to say. The leg adds its addresses, numbers and keys. */
#ifndef SERVER_LEG_SDP_PROPOSAL_H
#define SERVER_LEG_SDP_PROPOSAL_H

#include "server/leg/sdp/session.h"

/* It borrows from the description that it was made from. */
struct sdp_proposal {
	struct sdp_media speech;
	struct sdp_floor floor;
	const struct sdp_media *source_floor; /* may be NULL */
	struct sdp_bandwidths bandwidths;
	const char *session_key_mgmt;
};

/*
 * What `source` says, but for the floor parameters. Without a source it has no formats yet.
 * `with_key` keeps an end-to-end key.
 */
void proposal_from(struct sdp_proposal *proposal, const struct sdp_session *session,
		   const struct sdp *source, bool with_key);
/* Replaces *slot with its text. The lines keep their places in `layout`, which may be NULL. */
int proposal_write(char **slot, struct sdp_session *session, struct sdp_proposal *proposal,
		   const struct sdp *layout);
/* Replaces *slot with the text of a description that is complete. */
int sdp_write_text(char **slot, const struct sdp *sdp);

#endif
