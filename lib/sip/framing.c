#include "lib/sip/framing.h"

#define NO_LENGTH UINT64_MAX /* which only a datagram may have (RFC 3261 18.3) */

struct span field_take(struct span *rest)
{
	const char *start = rest->data;

	do
		span_cut(rest, '\n');
	while (rest->len && (rest->data[0] == ' ' || rest->data[0] == '\t'));
	return (struct span){ start, (size_t)(rest->data - start) };
}

enum field_name field_take_name(struct span *field)
{
	struct span name = span_trim(span_cut(field, ':'));

	*field = span_trim(*field);
	if (span_is(name, "Via") || span_is(name, "v"))
		return FIELD_VIA;
	if (span_is(name, "From") || span_is(name, "f"))
		return FIELD_FROM;
	if (span_is(name, "To") || span_is(name, "t"))
		return FIELD_TO;
	if (span_is(name, "Call-ID") || span_is(name, "i"))
		return FIELD_CALL_ID;
	if (span_is(name, "P-Asserted-Identity"))
		return FIELD_ASSERTED_IDENTITY;
	if (span_is(name, "Content-Encoding") || span_is(name, "e"))
		return FIELD_CONTENT_ENCODING;
	if (span_is(name, "Content-Length") || span_is(name, "l"))
		return FIELD_CONTENT_LENGTH;
	return span_is(name, "CSeq") ? FIELD_CSEQ : FIELD_OTHER;
}

static bool is_line_end(char octet)
{
	return octet == '\r' || octet == '\n';
}

/* The length up to and with the first empty line whose start is not before `from`, or 0. */
static size_t find_head_end(struct span text, size_t from)
{
	struct span rest = { text.data + from, text.len - from };

	while (rest.len) {
		span_cut(&rest, '\n');
		if (span_skip(&rest, "\r\n") || span_skip(&rest, "\n"))
			return text.len - rest.len;
	}
	return 0;
}

/* Leaves *length alone without the header. False if it is no number, or two of them disagree. */
static bool read_content_length(struct span head, uint64_t *length)
{
	bool found = false;

	for (span_cut(&head, '\n'); head.len;) {
		struct span field = field_take(&head);
		uint64_t value;

		if (field_take_name(&field) != FIELD_CONTENT_LENGTH)
			continue;
		if (!span_to_uint(field, UINT32_MAX, &value) || (found && value != *length))
			return false;
		*length = value;
		found = true;
	}
	return true;
}

/* The parser also ends a line at a lone CR, and would then see other headers than we do. */
static enum frame_fault check_head(struct span head)
{
	size_t items = 0;
	bool has_lone_cr = false;

	for (size_t i = 0; i < head.len; i++) {
		char octet = head.data[i];
		bool is_lone_cr = octet == '\r' && i + 1 < head.len && head.data[i + 1] != '\n';

		items += octet == '\n' || octet == ',' || octet == ';' || is_lone_cr;
		has_lone_cr |= is_lone_cr;
	}
	if (items > SIP_MAX_HEADER_ITEMS)
		return FRAME_TOO_MANY_HEADERS;
	return has_lone_cr ? FRAME_BAD_LINE_END : FRAME_SOUND;
}

/* The count comes first: a frame with any other fault is still parsed in part, to refuse it. */
static struct frame judge(struct span head, uint64_t body_len, enum frame_fault fault)
{
	enum frame_fault of_head = check_head(head);

	if (fault == FRAME_SOUND || of_head == FRAME_TOO_MANY_HEADERS)
		fault = of_head;
	return (struct frame){ head, fault == FRAME_SOUND ? (size_t)body_len : 0, fault };
}

bool frame_datagram(struct frame *frame, struct span datagram, size_t max_bytes)
{
	/* The parser passes over these, and would take for the headers what we take for the body.
	 */
	while (datagram.len && datagram.data[0] && strchr(" \t\r\n", datagram.data[0]))
		datagram = (struct span){ datagram.data + 1, datagram.len - 1 };
	/* STUN begins with 0 or 1 (RFC 5626 8). */
	if (!datagram.len || (unsigned char)datagram.data[0] <= 1)
		return false;

	size_t head_len = find_head_end(datagram, 0);
	struct span head = { datagram.data, head_len ? head_len : datagram.len };
	uint64_t body_len = datagram.len - head.len;
	enum frame_fault fault = FRAME_SOUND;

	if (datagram.len > max_bytes)
		fault = FRAME_TOO_LARGE;
	else if (!read_content_length(head, &body_len) || body_len > datagram.len - head.len)
		fault = FRAME_BAD_LENGTH;
	*frame = judge(head, body_len, fault);
	return true;
}

void framer_add(struct framer *framer, struct span octets)
{
	if (!framer->lost)
		buf_add(&framer->input, octets.data, octets.len);
}

static struct span unread(const struct framer *framer)
{
	return (struct span){ buf_text(&framer->input) + framer->taken,
			      framer->input.len - framer->taken };
}

/* An idle connection holds no buffer. */
static enum framer_result keep_unread(struct framer *framer)
{
	struct buf rest = { 0 };

	if (!framer->taken && !framer->lost)
		return FRAMER_NEEDS_MORE;
	if (!framer->lost && unread(framer).len)
		buf_add(&rest, unread(framer).data, unread(framer).len);
	buf_free(&framer->input);
	framer->input = rest;
	framer->taken = 0;
	return FRAMER_NEEDS_MORE;
}

static void skip_refused_body(struct framer *framer)
{
	size_t len = unread(framer).len;

	if (len > framer->to_skip)
		len = (size_t)framer->to_skip;
	framer->taken += len;
	framer->to_skip -= len;
}

/* Passes over the line ends between two messages, and stops at two in a row. */
static bool take_ping(struct framer *framer)
{
	while (unread(framer).len && is_line_end(unread(framer).data[0])) {
		if (framer->input.data[framer->taken++] != '\n')
			continue;
		if (framer->awaits_pong) {
			framer->awaits_pong = false;
		} else if (++framer->line_ends == 2) {
			framer->line_ends = 0;
			return true;
		}
	}
	return false;
}

static enum framer_result lose(struct framer *framer, struct frame *frame, struct span head,
			       enum frame_fault fault)
{
	framer->lost = true;
	*frame = judge(head, 0, fault);
	return FRAMER_LOST;
}

enum framer_result framer_next(struct framer *framer, struct frame *frame)
{
	if (framer->lost)
		return keep_unread(framer);
	if (framer->input.failed)
		return lose(framer, frame, span_of(""), FRAME_TOO_LARGE);
	skip_refused_body(framer);
	if (take_ping(framer))
		return FRAMER_PING;

	struct span text = unread(framer);

	if (!framer->next.head.len) {
		size_t head_max = framer->max_bytes + FRAMER_SLACK_BYTES;
		struct span window = { text.data, text.len < head_max ? text.len : head_max };
		struct span head = { text.data, find_head_end(window, framer->searched) };
		uint64_t body_len = NO_LENGTH;

		if (!head.len && window.len == head_max)
			return lose(framer, frame, window, FRAME_TOO_LARGE);
		if (!head.len) {
			framer->searched =
				text.len > strlen("\n\r") ? text.len - strlen("\n\r") : 0;
			return keep_unread(framer);
		}
		if (!read_content_length(head, &body_len) || body_len == NO_LENGTH)
			return lose(framer, frame, head, FRAME_BAD_LENGTH);
		framer->next = judge(head, body_len,
				     head.len + body_len > framer->max_bytes ? FRAME_TOO_LARGE
									     : FRAME_SOUND);
		framer->to_skip = body_len - framer->next.body_len;
	}
	if (text.len < framer->next.head.len + framer->next.body_len)
		return keep_unread(framer);
	*frame = framer->next;
	frame->head.data = text.data;
	framer->taken += frame->head.len + frame->body_len;
	framer->next = (struct frame){ 0 };
	framer->searched = framer->line_ends = 0;
	return FRAMER_MESSAGE;
}

bool framer_is_within_message(const struct framer *framer)
{
	return framer->lost || framer->to_skip || framer->input.len > framer->taken;
}

void framer_free(struct framer *framer)
{
	buf_free(&framer->input);
}
