/* What the users of presence documents share. Private to server/group. */
#ifndef SERVER_GROUP_PRESENCE_BODY_H
#define SERVER_GROUP_PRESENCE_BODY_H

#include "lib/wire/pidf.h"
#include "server/common/bodies.h"
#include "server/common/context.h"

/* The one lifetime that an affiliation may ask for (TS 24.379 9.2.2.2.3 step 5). */
#define EXPIRES_FOR_EVER "4294967295"

/* As pidf_parse. Without such a part, and after a refusal, pidf is all zero. */
struct refusal presence_body_read(struct pidf *pidf, const struct parts *parts,
				  const char *tuple_id);

/*
 * Appends a user's tuple in a group's document, unless none of its clients is affiliated. Returns
 * a positive hash of those clients, or else 0.
 */
int64_t presence_body_add_member(struct buf *out, const struct context *context,
				 const char *mcptt_id, const char *group_id, int64_t expires_s);

#endif
