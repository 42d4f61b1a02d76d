/*
 * The payload formats of a speech line. A format is a codec with its packing; its number is a
 * matter of each leg (payload_types.h).
 */
#ifndef SERVER_LEG_SDP_CODECS_H
#define SERVER_LEG_SDP_CODECS_H

#include "lib/json/list.h"
#include "lib/wire/sdp.h"

/* Whether the line has a format other than telephone events and comfort noise. */
bool codecs_have_speech(const struct sdp_media *speech);
/* Whether there is a speech line, and it has a speech format of media.codecs. */
bool codecs_any_allowed(const struct sdp *sdp, const struct text_list *allowed);

/* The line's counterpart of a format of another line, or NULL. */
const struct sdp_format *codecs_find(const struct sdp_media *speech,
				     const struct sdp_format *format);
/* Likewise, but only under the same number. */
const struct sdp_format *codecs_find_at_number(const struct sdp_media *speech,
					       const struct sdp_format *format);
/* Whether a party that was told `told` keeps to the modes that `wanted` lists, if it has any. */
bool codecs_modes_known(const struct sdp_format *wanted, const struct sdp_format *told);

/* A number that an answer gives without an rtpmap means what it did in the offer. */
void codecs_complete_answer(struct sdp_media *answer, const struct sdp_media *offer);
/* A codec that is answered only in another packing gets that one. It borrows from the answer. */
void codecs_adopt_packing(struct sdp_media *offer, const struct sdp_media *answer);

/* Each leaves the rest in their order. Telephone events are always allowed. */
void codecs_keep_allowed(struct sdp_media *speech, const struct text_list *allowed);
void codecs_keep_common(struct sdp_media *speech, const struct sdp_media *other);
/* Leaves one speech format: of the first preferred codec there is, else AMR-WB, else the first. */
void codecs_keep_best(struct sdp_media *speech, const struct text_list *preferred);
/* Appends the allowed formats of `other` that the line lacks. */
void codecs_add_allowed(struct sdp_media *speech, const struct sdp_media *other,
			const struct text_list *allowed);

/* Whether each format of `speech` is in `other` with the same number and parameters. */
bool codecs_all_kept(const struct sdp_media *speech, const struct sdp_media *other);
/* Whether `speech` has telephone events at a clock rate at which `before` had none. */
bool codecs_add_events(const struct sdp_media *speech, const struct sdp_media *before);

/* The server's own offer: those of media.codecs whose clock rate it knows. */
void codecs_list_own(struct sdp_media *speech, const struct text_list *allowed);

#endif
