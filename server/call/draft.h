/* A session description of ours, on its way from another's lines to text. */
#ifndef SERVER_CALL_DRAFT_H
#define SERVER_CALL_DRAFT_H

#include "lib/wire/sdp.h"
#include "server/call/call.h"

/* It borrows from the description that it was made from. */
struct draft {
	struct sdp_media speech;
	struct sdp_floor floor;
	const struct sdp_media *floor_line; /* for its bandwidths; may be NULL */
	bool has_floor;
	struct sdp_bandwidths bandwidths;
	const char *session_key_mgmt;
};

/* What `source` says, at this leg's address. Without a source it has no formats yet. */
void draft_from(struct draft *draft, const struct leg *leg, const struct sdp *source,
		bool with_key);
/* Replaces *slot with its text. The lines keep their places in `layout`, which may be NULL. */
int draft_write(char **slot, struct leg *leg, struct draft *draft, const struct sdp *layout);
/* Replaces *slot with the text of a description that is complete. */
int draft_write_text(char **slot, const struct sdp *sdp);

#endif
