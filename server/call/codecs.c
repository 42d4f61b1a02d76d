#include "server/call/codecs.h"

#include <string.h>
#include <strings.h>

static bool is_allowed(const struct sdp_format *format, const struct text_list *allowed)
{
	for (size_t i = 0; i < allowed->count; i++) {
		if (strcasecmp(format->name, allowed->items[i]) == 0)
			return true;
	}
	return false;
}

bool codecs_any_allowed(const struct sdp *sdp, const struct text_list *allowed)
{
	const struct sdp_media *speech = sdp_speech(sdp);

	for (size_t i = 0; speech && i < speech->format_count; i++) {
		if (is_allowed(&speech->formats[i], allowed))
			return true;
	}
	return false;
}

void codecs_keep_allowed(struct sdp_media *speech, const struct text_list *allowed)
{
	size_t kept = 0;

	for (size_t i = 0; i < speech->format_count; i++) {
		if (is_allowed(&speech->formats[i], allowed))
			speech->formats[kept++] = speech->formats[i];
	}
	speech->format_count = kept;
}

/* An answer may give a codec a number of its own (RFC 3264 6.1), or leave its rtpmap out. */
static bool is_same_codec(const struct sdp_format *a, const struct sdp_format *b)
{
	if (!*a->name || !*b->name)
		return a->number == b->number;
	return strcasecmp(a->name, b->name) == 0 && a->clock_rate == b->clock_rate;
}

static const struct sdp_format *counterpart(const struct sdp_media *speech,
					    const struct sdp_format *format,
					    const struct sdp_media *other)
{
	const struct sdp_format *same = sdp_find_format(other, format->number);

	if (same && is_same_codec(format, same))
		return same;
	for (size_t i = 0; i < other->format_count; i++) {
		const struct sdp_format *renumbered = &other->formats[i];
		const struct sdp_format *twin = sdp_find_format(speech, renumbered->number);

		if (is_same_codec(format, renumbered) && !(twin && is_same_codec(twin, renumbered)))
			return renumbered;
	}
	return NULL;
}

void codecs_keep_common(struct sdp_media *speech, const struct sdp_media *other)
{
	struct sdp_format kept[SDP_MAX_FORMATS];
	size_t count = 0;

	for (size_t i = 0; i < speech->format_count; i++) {
		const struct sdp_format *format = &speech->formats[i];
		const struct sdp_format *found = counterpart(speech, format, other);

		if (found)
			kept[count++] = *format->name ? *format : *found;
	}
	memcpy(speech->formats, kept, count * sizeof(kept[0]));
	speech->format_count = count;
}

bool codecs_all_kept(const struct sdp_media *speech, const struct sdp_media *other)
{
	for (size_t i = 0; i < speech->format_count; i++) {
		const struct sdp_format *format = &speech->formats[i];
		const struct sdp_format *same = sdp_find_format(other, format->number);

		if (!same || !is_same_codec(format, same) ||
		    strcmp(format->fmtp ? format->fmtp : "", same->fmtp ? same->fmtp : "") != 0)
			return false;
	}
	return true;
}

void codecs_list_own(struct sdp_media *speech, const struct text_list *allowed)
{
	static const struct sdp_format known[] = {
		{ 0, 8000, "PCMU", "PCMU/8000", NULL },
		{ 3, 8000, "GSM", "GSM/8000", NULL },
		{ 8, 8000, "PCMA", "PCMA/8000", NULL },
		{ 9, 8000, "G722", "G722/8000", NULL },
		{ 18, 8000, "G729", "G729/8000", NULL },
		{ 97, 8000, "AMR", "AMR/8000", NULL },
		{ 98, 16000, "EVS", "EVS/16000", NULL },
		{ 99, 16000, "AMR-WB", "AMR-WB/16000", NULL },
		{ 111, 48000, "opus", "opus/48000/2", NULL },
	};

	speech->format_count = 0;
	for (size_t i = 0; i < allowed->count; i++) {
		for (size_t k = 0; k < ARRAY_LEN(known); k++) {
			if (strcasecmp(allowed->items[i], known[k].name) == 0 &&
			    !sdp_find_format(speech, known[k].number))
				speech->formats[speech->format_count++] = known[k];
		}
	}
}
