/* The payload formats of a speech line. Their numbers pass from leg to leg unchanged. */
#ifndef SERVER_CALL_CODECS_H
#define SERVER_CALL_CODECS_H

#include "lib/json/list.h"
#include "lib/wire/sdp.h"

/* Whether there is a speech line, and it has a format of media.codecs. */
bool codecs_any_allowed(const struct sdp *sdp, const struct text_list *allowed);

/* Each leaves the rest in their order. */
void codecs_keep_allowed(struct sdp_media *speech, const struct text_list *allowed);
void codecs_keep_common(struct sdp_media *speech, const struct sdp_media *other);

/* Whether each format of `speech` is in `other` with the same number and parameters. */
bool codecs_all_kept(const struct sdp_media *speech, const struct sdp_media *other);

/* The server's own offer: those of media.codecs whose clock rate it knows. */
void codecs_list_own(struct sdp_media *speech, const struct text_list *allowed);

#endif
