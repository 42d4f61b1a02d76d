#include "server/leg/sdp/codecs.h"

#include <string.h>
#include <strings.h>

#include "lib/wire/sdp_format.h"

/* RFC 4733 */
static bool is_event(const struct sdp_format *format)
{
	return strcasecmp(format->name, "telephone-event") == 0;
}

static bool is_speech(const struct sdp_format *format)
{
	return !is_event(format) && strcasecmp(format->name, "CN") != 0;
}

static bool is_allowed(const struct sdp_format *format, const struct text_list *allowed)
{
	for (size_t i = 0; i < allowed->count; i++) {
		if (strcasecmp(format->name, allowed->items[i]) == 0)
			return true;
	}
	return is_event(format);
}

bool codecs_have_speech(const struct sdp_media *speech)
{
	for (size_t i = 0; i < speech->format_count; i++) {
		if (is_speech(&speech->formats[i]))
			return true;
	}
	return false;
}

bool codecs_any_allowed(const struct sdp *sdp, const struct text_list *allowed)
{
	const struct sdp_media *speech = sdp_speech(sdp);

	for (size_t i = 0; speech && i < speech->format_count; i++) {
		if (is_speech(&speech->formats[i]) && is_allowed(&speech->formats[i], allowed))
			return true;
	}
	return false;
}

bool codecs_modes_known(const struct sdp_format *wanted, const struct sdp_format *told)
{
	return !wanted->mode_set || wanted->mode_set == told->mode_set;
}

/*
 * An offer may list a format once for each mode set. An answer repeats the set, or adds one where
 * there was none (RFC 4867 8.3.1). Only among those that fit does the number decide.
 */
static int likeness(const struct sdp_format *a, const struct sdp_format *b)
{
	bool one_way = codecs_modes_known(a, b);
	bool other_way = codecs_modes_known(b, a);

	return 4 * (one_way || other_way) + 2 * (a->number == b->number) + (one_way && other_way);
}

const struct sdp_format *codecs_find(const struct sdp_media *speech,
				     const struct sdp_format *format)
{
	const struct sdp_format *best = NULL;

	for (size_t i = 0; i < speech->format_count; i++) {
		const struct sdp_format *each = &speech->formats[i];

		if (sdp_same_format(each, format) &&
		    (!best || likeness(each, format) > likeness(best, format)))
			best = each;
	}
	return best;
}

const struct sdp_format *codecs_find_at_number(const struct sdp_media *speech,
					       const struct sdp_format *format)
{
	const struct sdp_format *found = sdp_find_format(speech, format->number);

	return found && sdp_same_format(found, format) ? found : NULL;
}

void codecs_complete_answer(struct sdp_media *answer, const struct sdp_media *offer)
{
	for (size_t i = 0; i < answer->format_count; i++) {
		struct sdp_format *format = &answer->formats[i];
		const struct sdp_format *offered = sdp_find_format(offer, format->number);
		const char *own_fmtp = format->fmtp;

		if (*format->name || !offered)
			continue;
		*format = *offered;
		if (own_fmtp)
			format->fmtp = own_fmtp;
		sdp_format_interpret(format);
	}
}

void codecs_adopt_packing(struct sdp_media *offer, const struct sdp_media *answer)
{
	for (size_t i = 0; i < offer->format_count; i++) {
		struct sdp_format *format = &offer->formats[i];

		for (size_t k = 0; k < answer->format_count && !codecs_find(answer, format); k++) {
			if (strcasecmp(answer->formats[k].name, format->name) != 0)
				continue;
			format->fmtp = answer->formats[k].fmtp;
			sdp_format_interpret(format);
		}
	}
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

void codecs_keep_common(struct sdp_media *speech, const struct sdp_media *other)
{
	size_t kept = 0;

	for (size_t i = 0; i < speech->format_count; i++) {
		if (codecs_find(other, &speech->formats[i]))
			speech->formats[kept++] = speech->formats[i];
	}
	speech->format_count = kept;
}

void codecs_add_allowed(struct sdp_media *speech, const struct sdp_media *other,
			const struct text_list *allowed)
{
	for (size_t i = 0; i < other->format_count && speech->format_count < SDP_MAX_FORMATS; i++) {
		const struct sdp_format *format = &other->formats[i];

		if (is_allowed(format, allowed) && !sdp_find_format(speech, format->number))
			speech->formats[speech->format_count++] = *format;
	}
}

bool codecs_all_kept(const struct sdp_media *speech, const struct sdp_media *other)
{
	for (size_t i = 0; i < speech->format_count; i++) {
		const struct sdp_format *format = &speech->formats[i];
		const struct sdp_format *same = codecs_find_at_number(other, format);

		if (!same ||
		    strcmp(format->fmtp ? format->fmtp : "", same->fmtp ? same->fmtp : "") != 0)
			return false;
	}
	return true;
}

bool codecs_add_events(const struct sdp_media *speech, const struct sdp_media *before)
{
	for (size_t i = 0; i < speech->format_count; i++) {
		if (is_event(&speech->formats[i]) && !codecs_find(before, &speech->formats[i]))
			return true;
	}
	return false;
}

void codecs_list_own(struct sdp_media *speech, const struct text_list *allowed)
{
	static const struct sdp_format known[] = {
		{ .number = 0, .clock_rate = 8000, .name = "PCMU", .rtpmap = "PCMU/8000" },
		{ .number = 3, .clock_rate = 8000, .name = "GSM", .rtpmap = "GSM/8000" },
		{ .number = 8, .clock_rate = 8000, .name = "PCMA", .rtpmap = "PCMA/8000" },
		{ .number = 9, .clock_rate = 8000, .name = "G722", .rtpmap = "G722/8000" },
		{ .number = 18, .clock_rate = 8000, .name = "G729", .rtpmap = "G729/8000" },
		{ .number = 97, .clock_rate = 8000, .name = "AMR", .rtpmap = "AMR/8000" },
		{ .number = 98, .clock_rate = 16000, .name = "EVS", .rtpmap = "EVS/16000" },
		{ .number = 99, .clock_rate = 16000, .name = "AMR-WB", .rtpmap = "AMR-WB/16000" },
		{ .number = 111, .clock_rate = 48000, .name = "opus", .rtpmap = "opus/48000/2" },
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

/* Lower is better. Every client has AMR-WB (TS 26.179). */
static size_t rank_of(const struct sdp_format *format, const struct text_list *preferred)
{
	for (size_t i = 0; i < preferred->count; i++) {
		if (strcasecmp(preferred->items[i], format->name) == 0)
			return i;
	}
	return preferred->count + (strcasecmp(format->name, "AMR-WB") != 0);
}

void codecs_keep_best(struct sdp_media *speech, const struct text_list *preferred)
{
	const struct sdp_format *best = NULL;

	for (size_t i = 0; i < speech->format_count; i++) {
		const struct sdp_format *format = &speech->formats[i];

		if (is_speech(format) &&
		    (!best || rank_of(format, preferred) < rank_of(best, preferred)))
			best = format;
	}
	if (best)
		speech->formats[0] = *best;
	speech->format_count = best ? 1 : 0;
}
