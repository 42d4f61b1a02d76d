#include "server/leg/sdp/payload_types.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/wire/sdp_format.h"
#include "lib/wire/span.h"
#include "server/leg/sdp/codecs.h"

#define CONTESTED "*"

/* What each number has meant on a leg: a format's ID, CONTESTED if several, or "" if nothing. */
struct meanings {
	char of[MEDIA_PAYLOAD_TYPES][SDP_FORMAT_ID_SIZE];
};

/* RFC 3551 3: the dynamic numbers, then the unassigned ones that RTCP cannot be taken for. */
static const struct {
	int first, last;
} spare_numbers[] = { { 96, 127 }, { 35, 63 } };

static bool may_mean(const struct meanings *meanings, int number, const char *id)
{
	return !*meanings->of[number] || strcmp(meanings->of[number], id) == 0;
}

static void add_meanings(struct meanings *meanings, const struct sdp_media *speech)
{
	char id[SDP_FORMAT_ID_SIZE];

	for (size_t i = 0; speech && i < speech->format_count; i++) {
		int number = speech->formats[i].number;

		sdp_format_id(&speech->formats[i], id);
		text_copy(meanings->of[number], SDP_FORMAT_ID_SIZE,
			  may_mean(meanings, number, id) ? id : CONTESTED);
	}
}

/* The history is stored, as words like "97=amr-wb/16000/1/0". */
static void read_meanings(struct meanings *meanings, const struct sdp_session *session,
			  const struct agreement *agreed)
{
	struct span rest = span_of(session->payload_history ? session->payload_history : "");

	for (int number = 0; number < MEDIA_PAYLOAD_TYPES; number++)
		meanings->of[number][0] = '\0';
	while (rest.len) {
		struct span id = span_word(&rest);
		uint64_t number;

		if (span_to_uint(span_cut(&id, '='), MEDIA_PAYLOAD_TYPES - 1, &number))
			span_copy(meanings->of[number], SDP_FORMAT_ID_SIZE, id);
	}
	add_meanings(meanings, agreed->our_speech);
	add_meanings(meanings, agreed->their_speech);
}

int payload_types_record(struct sdp_session *session, const struct sdp_media *offered)
{
	struct meanings meanings;
	struct agreement agreed;
	struct buf text = { 0 };
	int err = agreement_open(&agreed, session);

	if (!err && agreed.remote) {
		read_meanings(&meanings, session, &agreed);
		add_meanings(&meanings, offered);
		for (int number = 0; number < MEDIA_PAYLOAD_TYPES; number++) {
			if (*meanings.of[number])
				buf_printf(&text, "%d=%s ", number, meanings.of[number]);
		}
		err = text.failed ? ENOMEM
				  : text_replace(&session->payload_history, buf_text(&text));
	}
	buf_free(&text);
	agreement_close(&agreed);
	return err;
}

/*
 * Where a party has broken the rule, our numbers in force stand. But one that rebinds its own
 * number in an offer may understand no other answer than its echo.
 */
static void settle_meanings(struct meanings *meanings, const struct sdp_session *session,
			    const struct agreement *agreed, const struct sdp_media *offered)
{
	const struct sdp_media *ours = agreed->our_speech;

	read_meanings(meanings, session, agreed);
	add_meanings(meanings, offered);
	for (size_t i = 0; ours && i < ours->format_count; i++)
		sdp_format_id(&ours->formats[i], meanings->of[ours->formats[i].number]);
	for (size_t i = 0; ours && offered && i < offered->format_count; i++) {
		const struct sdp_format *format = &offered->formats[i];
		const struct sdp_format *before =
			sdp_find_format(agreed->their_speech, format->number);

		if (before && !sdp_same_format(before, format))
			sdp_format_id(format, meanings->of[format->number]);
	}
}

static void keep_own_numbers(struct sdp_media *speech, const struct meanings *meanings)
{
	char id[SDP_FORMAT_ID_SIZE];
	size_t kept = 0;

	for (size_t i = 0; i < speech->format_count; i++) {
		const struct sdp_format *format = &speech->formats[i];

		if (may_mean(meanings, format->number, sdp_format_id(format, id)))
			speech->formats[kept++] = *format;
	}
	speech->format_count = kept;
}

/* False, changing nothing, if the format cannot have the number. */
static bool take_number(struct sdp_format *format, struct meanings *meanings, int number)
{
	char id[SDP_FORMAT_ID_SIZE];

	if (!may_mean(meanings, number, sdp_format_id(format, id)))
		return false;
	format->number = (uint8_t)number;
	/* No other format of this line may have it. */
	text_copy(meanings->of[number], SDP_FORMAT_ID_SIZE, CONTESTED);
	return true;
}

static bool take_number_of(struct sdp_format *format, struct meanings *meanings,
			   const struct sdp_format *model)
{
	if (!model || !take_number(format, meanings, model->number))
		return false;
	if (!format->rtpmap)
		format->rtpmap = model->rtpmap;
	return true;
}

/* One that it has had before goes first, so that a long call does not run out of them. */
static bool take_spare_number(struct sdp_format *format, struct meanings *meanings)
{
	if (!format->rtpmap)
		return false;
	for (int number = 0; number < MEDIA_PAYLOAD_TYPES; number++) {
		if (*meanings->of[number] && take_number(format, meanings, number))
			return true;
	}
	for (size_t i = 0; i < ARRAY_LEN(spare_numbers); i++) {
		for (int number = spare_numbers[i].first; number <= spare_numbers[i].last;
		     number++) {
			if (take_number(format, meanings, number))
				return true;
		}
	}
	return false;
}

/* An answer has the offer's numbers (RFC 3264 6.1); an offer keeps those in force. */
static void renumber(struct sdp_media *speech, struct meanings *meanings,
		     const struct sdp_media *model)
{
	bool numbered[SDP_MAX_FORMATS] = { false };
	size_t kept = 0;

	/* First, since a line may have a format twice, with other parameters. */
	for (size_t i = 0; i < speech->format_count; i++) {
		struct sdp_format *format = &speech->formats[i];

		numbered[i] =
			take_number_of(format, meanings, codecs_find_at_number(model, format));
	}
	for (size_t i = 0; i < speech->format_count; i++) {
		struct sdp_format *format = &speech->formats[i];

		if (numbered[i] || take_number_of(format, meanings, codecs_find(model, format)) ||
		    take_number(format, meanings, format->number) ||
		    take_spare_number(format, meanings))
			speech->formats[kept++] = *format;
	}
	speech->format_count = kept;
}

static struct sdp_media numbered_for(const struct sdp_media *speech,
				     const struct sdp_session *session,
				     const struct agreement *agreed,
				     const struct sdp_media *offered)
{
	const struct sdp_media *model = offered ? offered : agreed->our_speech;
	struct sdp_media line = sdp_without_keys(speech);
	struct meanings meanings;

	if (!model)
		return line;
	settle_meanings(&meanings, session, agreed, offered);
	if (session->audio == AUDIO_END_TO_END)
		keep_own_numbers(&line, &meanings);
	else
		renumber(&line, &meanings, model);
	return line;
}

bool payload_types_can_offer(const struct sdp_media *speech, const struct sdp_session *session,
			     const struct agreement *agreed)
{
	struct sdp_media line = numbered_for(speech, session, agreed, NULL);

	return codecs_have_speech(&line);
}

void payload_types_assign(struct sdp_media *speech, const struct sdp_session *session,
			  const struct agreement *agreed, const struct sdp_media *offered)
{
	struct sdp_media line = numbered_for(speech, session, agreed, offered);

	/* The other party's answer is past refusing, and a rebound number is better than silence.
	 */
	if (!codecs_have_speech(&line))
		return;
	speech->format_count = line.format_count;
	memcpy(speech->formats, line.formats, sizeof(line.formats));
}

/* What the party of `to` calls the format, or NULL if it does not take it. */
static const struct sdp_format *as_received(const struct sdp_format *format,
					    const struct agreement *to, bool end_to_end)
{
	const struct sdp_format *agreed = codecs_find(to->our_speech, format);

	if (end_to_end)
		return codecs_find_at_number(to->their_speech, format);
	return codecs_find(to->their_speech, agreed ? agreed : format);
}

static void map_line(uint8_t map[MEDIA_PAYLOAD_TYPES], const struct sdp_media *speech,
		     const struct agreement *to, bool end_to_end)
{
	for (size_t i = 0; i < speech->format_count; i++) {
		const struct sdp_format *received =
			as_received(&speech->formats[i], to, end_to_end);

		map[speech->formats[i].number] =
			received ? received->number : MEDIA_NO_PAYLOAD_TYPE;
	}
}

/* A party is to send the numbers of our SDP. Some send their own, which do if ours lacks them. */
void payload_types_map(uint8_t map[MEDIA_PAYLOAD_TYPES], const struct agreement *from,
		       const struct agreement *to, bool end_to_end)
{
	struct sdp_media in_use = agreement_formats(from);

	memset(map, MEDIA_NO_PAYLOAD_TYPE, MEDIA_PAYLOAD_TYPES);
	map_line(map, &in_use, to, end_to_end);
	map_line(map, from->our_speech, to, end_to_end);
}

bool payload_types_all_pass(const struct agreement *from, const struct agreement *to,
			    bool end_to_end)
{
	for (size_t i = 0; i < from->our_speech->format_count; i++) {
		const struct sdp_format *told = &from->our_speech->formats[i];
		const struct sdp_format *own = codecs_find(from->their_speech, told);
		const struct sdp_format *received = as_received(told, to, end_to_end);

		if (own &&
		    (!received || !codecs_find(to->our_speech, told) ||
		     !(codecs_modes_known(received, told) || codecs_modes_known(received, own))))
			return false;
	}
	return true;
}
