/*
 * Where a SIP message ends, in a datagram or on a stream (RFC 3261 18.3), and whether it is within
 * the limits. It comes before the parser, and does no I/O.
 */
#ifndef LIB_SIP_FRAMING_H
#define LIB_SIP_FRAMING_H

#include "lib/base/buf.h"
#include "lib/wire/span.h"

/* Header lines, list items and parameters. The parser takes time in the square of their number. */
#define SIP_MAX_HEADER_ITEMS 1500
/* How far beyond the size limit a stream is searched for the end of a message's headers. */
#define FRAMER_SLACK_BYTES 65536

enum frame_fault {
	FRAME_SOUND,
	FRAME_TOO_LARGE,
	FRAME_TOO_MANY_HEADERS,
	FRAME_BAD_LINE_END,
	FRAME_BAD_LENGTH
};

struct frame {
	struct span head; /* with the empty line */
	size_t body_len;  /* it follows the head; 0 unless the frame is sound */
	enum frame_fault fault;
};

/* False for a keep-alive, which holds no message. */
bool frame_datagram(struct frame *frame, struct span datagram, size_t max_bytes);

enum framer_result {
	FRAMER_NEEDS_MORE,
	FRAMER_MESSAGE,
	FRAMER_PING, /* RFC 5626 3.5.1 */
	FRAMER_LOST  /* a last frame, after which no message's start can be found */
};

/* Start from { 0 } and set max_bytes. */
struct framer {
	size_t max_bytes;
	struct buf input;
	size_t taken;      /* of the input */
	size_t searched;   /* beyond that, for the end of the headers */
	struct frame next; /* once they have ended; its head has only a length */
	uint64_t to_skip;  /* of a refused message's body */
	unsigned line_ends;
	bool awaits_pong;
	bool lost;
};

void framer_add(struct framer *framer, struct span octets);
/* Call it until it needs more. The frame lasts until the next call. */
enum framer_result framer_next(struct framer *framer, struct frame *frame);
bool framer_is_within_message(const struct framer *framer);
void framer_free(struct framer *framer);

enum field_name {
	FIELD_VIA,
	FIELD_FROM,
	FIELD_TO,
	FIELD_CALL_ID,
	FIELD_CSEQ, /* a response repeats those up to here */
	FIELD_ASSERTED_IDENTITY,
	FIELD_CONTENT_ENCODING,
	FIELD_CONTENT_LENGTH,
	FIELD_OTHER
};

/* Takes a header field off the front, with its folded lines and its line end. */
struct span field_take(struct span *rest);
/* Leaves the value in *field. */
enum field_name field_take_name(struct span *field);

#endif
