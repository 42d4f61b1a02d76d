#include "lib/sip/parser.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <sofia-sip/msg_buffer.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_util.h>
#include <sofia-sip/su_log.h>
#include <sofia-sip/su_string.h>

#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/sip/headers.h"

/* Beyond its text. A message's parsed headers then take one allocation, and not some thirty. */
#define ARENA_BYTES 2048
#ifndef __SANITIZE_ADDRESS__
#define ARENA_MAX_BYTES 32768
#else
#define ARENA_MAX_BYTES 1 /* an arena would hide a read past the end of a header */
#endif

#define STAND_IN_METHOD "EXTENSION"
#define STAND_IN_LINE STAND_IN_METHOD " sip:invalid SIP/2.0\r\n"
#define EXTENSION_METHOD_SIZE 256
#define TOKEN_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-.!%*_+`'~"

struct sip_parser {
	msg_mclass_t *headers; /* with P-Asserted-Identity and the like */
};

struct defect {
	int status;
	const char *reason; /* NULL: none */
	const char *header;
};

/* sofia-sip would write a peer's text straight to standard error. */
PRINTF_LIKE(2, 0)
static void log_for_library(void *stream UNUSED, const char *format, va_list arguments)
{
	char text[512];

	if (!log_enabled(LEVEL_DEBUG))
		return;
	(void)vsnprintf(text, sizeof(text), format, arguments);
	text[strcspn(text, "\n")] = '\0';
	log_limited(LEVEL_DEBUG, "sip_library", LOG_TEXT("message", text));
}

int parser_new(struct sip_parser **parserp)
{
	struct sip_parser *parser = calloc(1, sizeof(*parser));

	if (parser)
		parser->headers = sip_extend_mclass(NULL);
	if (!parser || !parser->headers) {
		free(parser);
		return ENOMEM;
	}
	su_log_redirect(su_log_default, log_for_library, NULL);
	*parserp = parser;
	return 0;
}

void parser_free(struct sip_parser *parser)
{
	if (parser)
		free(parser->headers);
	free(parser);
}

/* A quoted string may hold an escaped NUL (RFC 3261 25.1), at which the library would stop. */
static void blank_escaped_nuls(char *head, size_t len)
{
	for (char *nul = head; (nul = memchr(nul, '\0', len - (size_t)(nul - head))); nul++) {
		if (nul > head && nul[-1] == '\\')
			*nul = ' ';
	}
}

static msg_t *parse(const struct sip_parser *parser, struct span head, size_t body_len)
{
	msg_t *msg = msg_create(parser->headers, 0);
	size_t len = head.len + body_len;

	if (!msg)
		return NULL;
	if (len + ARENA_BYTES <= ARENA_MAX_BYTES)
		su_home_preload(msg_home(msg), 1, (isize_t)(len + ARENA_BYTES));

	char *copy = msg_buf_exact(msg, (usize_t)len + 1);

	if (!copy) {
		msg_destroy(msg);
		return NULL;
	}
	memcpy(copy, head.data, len);
	blank_escaped_nuls(copy, head.len);
	msg_buf_commit(msg, (usize_t)len, 1);
	if (msg_extract(msg) <= 0)
		msg_set_flags(msg, MSG_FLG_ERROR);
	return msg;
}

/* Only the headers that a refusal repeats. NULL for a response or an ACK, which get none. */
static msg_t *parse_for_refusal(const struct sip_parser *parser, struct span head)
{
	struct span start_line = field_take(&head);
	struct buf kept = { 0 };

	if (span_skip(&start_line, "SIP/") || span_skip(&start_line, "ACK "))
		return NULL;
	buf_add_text(&kept, STAND_IN_LINE);
	while (head.len) {
		struct span field = field_take(&head);
		struct span value = field;

		if (field_take_name(&value) <= FIELD_CSEQ)
			buf_add(&kept, field.data, field.len);
	}

	msg_t *msg =
		kept.failed ? NULL : parse(parser, (struct span){ buf_text(&kept), kept.len }, 0);

	buf_free(&kept);
	return msg;
}

static void write_with_stand_in(struct buf *out, struct span head, struct span method)
{
	for (head = (struct span){ head.data + method.len, head.len - method.len }; head.len;) {
		struct span field = field_take(&head);
		struct span value = field;

		if (!out->len)
			buf_add_text(out, STAND_IN_METHOD);
		else if (field_take_name(&value) == FIELD_CSEQ && value.len > method.len &&
			 memcmp(value.data + value.len - method.len, method.data, method.len) ==
				 0) {
			buf_printf(out, "CSeq: %.*s" STAND_IN_METHOD "\r\n",
				   (int)(value.len - method.len), value.data);
			continue;
		}
		buf_add(out, field.data, field.len);
	}
}

/*
 * The library refuses some valid extension methods: those with + or `, and short ones that begin as
 * a known one does, such as PING. So it is shown another. NULL if the method is no such one.
 */
static msg_t *parse_with_extension_method(const struct sip_parser *parser,
					  const struct frame *frame)
{
	struct span line = frame->head;
	struct span method = span_cut(&line, ' ');
	char name[EXTENSION_METHOD_SIZE];
	struct buf text = { 0 };

	if (!method.len || !span_copy(name, sizeof(name), method) ||
	    strspn(name, TOKEN_CHARACTERS) != method.len ||
	    sip_method_code(name) > sip_method_unknown)
		return NULL;
	write_with_stand_in(&text, frame->head, method);
	buf_add(&text, frame->head.data + frame->head.len, frame->body_len);

	msg_t *msg = text.failed
			     ? NULL
			     : parse(parser, (struct span){ text.data, text.len - frame->body_len },
				     frame->body_len);
	sip_t *sip = sip_object(msg);
	const char *copy = sip ? su_strdup(msg_home(msg), name) : NULL;

	buf_free(&text);
	if (!copy || !sip->sip_request || !sip->sip_cseq ||
	    strcmp(sip->sip_cseq->cs_method_name, STAND_IN_METHOD) != 0) {
		msg_destroy(msg);
		return NULL;
	}
	sip->sip_request->rq_method_name = sip->sip_cseq->cs_method_name = copy;
	return msg;
}

static msg_t *parse_frame(const struct sip_parser *parser, const struct frame *frame)
{
	msg_t *msg = parse(parser, frame->head, frame->body_len);
	const sip_t *sip = sip_object(msg);

	if (!sip || sip->sip_status || (sip->sip_request && sip->sip_cseq))
		return msg;

	msg_t *second = parse_with_extension_method(parser, frame);

	if (second)
		msg_destroy(msg);
	return second ? second : msg;
}

/* Among the errors the library also puts a sound header that may come only once, as it is. */
static const char *name_of_faulty(const sip_error_t *error)
{
	const msg_hclass_t *class = error->er_common->h_class;

	return class == sip_error_class ? error->er_name : class->hc_name;
}

/* These only finish what has begun, and nobody would send a better one after a 400. */
static bool needs_only_basic_headers(const sip_request_t *line)
{
	return line && (line->rq_method == sip_method_bye || line->rq_method == sip_method_ack ||
			line->rq_method == sip_method_cancel);
}

/* RFC 3261 8.2.2: a header that we have no use for may be malformed. */
static bool has_bad_header(msg_t *msg, const sip_t *sip)
{
	unsigned ignored =
		sip_mask_proxy | (sip->sip_request ? sip_mask_response : sip_mask_request);

	if (!sip->sip_error)
		return false;
	if (msg_has_error(msg) || sip_sanity_check(sip) < 0)
		return true;
	return !needs_only_basic_headers(sip->sip_request) && (msg_extract_errors(msg) & ~ignored);
}

static struct defect check_message(msg_t *msg)
{
	const sip_t *sip = sip_object(msg);

	if (sip && has_bad_header(msg, sip))
		return (struct defect){ 400, "bad header", name_of_faulty(sip->sip_error) };
	if (!sip || msg_has_error(msg) || (!sip->sip_request && !sip->sip_status))
		return (struct defect){ 400, "incomplete message or bad start line", NULL };
	if (sip_sanity_check(sip) < 0)
		return (struct defect){
			400, "a required header is missing, or CSeq names another method", NULL
		};
	if (!su_casematch(sip->sip_request ? sip->sip_request->rq_version
					   : sip->sip_status->st_version,
			  "SIP/2.0"))
		return (struct defect){ 505, "another version of SIP", NULL };
	return (struct defect){ 0 };
}

static struct defect check_frame(const struct frame *frame)
{
	static const struct defect defects[] = {
		[FRAME_TOO_LARGE] = { 413, "message too large, or too many headers", NULL },
		[FRAME_TOO_MANY_HEADERS] = { 0, "message too large, or too many headers", NULL },
		[FRAME_BAD_LINE_END] = { 400, "a line ends in CR alone", NULL },
		[FRAME_BAD_LENGTH] = { 400, "bad header", "Content-Length" },
	};

	return defects[frame->fault];
}

static void log_defect(const struct hop *source, const struct defect *defect)
{
	char text[ADDR_TEXT_SIZE];

	log_limited(LEVEL_INFO, "sip_malformed",
		    LOG_TEXT("source", addr_format(&source->addr, text)),
		    LOG_TEXT("reason", defect->reason), LOG_TEXT("header", defect->header));
}

static bool is_request(msg_t *msg)
{
	return sip_object(msg) && sip_object(msg)->sip_request;
}

bool parser_read(const struct sip_parser *parser, const struct frame *frame,
		 const struct hop *source, struct message *message, struct parser_refusal *refusal)
{
	errno = 0;

	msg_t *msg = frame->fault == FRAME_SOUND ? parse_frame(parser, frame) : NULL;
	bool lacked_memory = errno == ENOMEM;
	struct defect defect =
		frame->fault == FRAME_SOUND ? check_message(msg) : check_frame(frame);

	*refusal = (struct parser_refusal){ 0 };
	/* The library calls a header bad that it has no memory for. The sender will try again. */
	if (lacked_memory && (defect.reason || sip_object(msg)->sip_error)) {
		*message = (struct message){ .msg = msg };
		return false;
	}
	if (defect.reason)
		log_defect(source, &defect);
	if (defect.header)
		text_format(refusal->phrase, sizeof(refusal->phrase), "Bad %s Header",
			    defect.header);
	/* The frame is at fault, or the library has stopped at a bad request line. */
	if (defect.status && !is_request(msg)) {
		msg_destroy(msg);
		msg = parse_for_refusal(parser, frame->head);
	}

	sip_t *sip = sip_object(msg);

	*message = (struct message){ .msg = msg, .sip = sip, .source = *source };
	if (is_request(msg) && sip->sip_via) {
		via_note_source(msg_home(msg), sip->sip_via, &source->addr);
		if (sip->sip_request->rq_method != sip_method_ack)
			refusal->status = defect.status;
	}
	if (!defect.reason && sip && sip->sip_error)
		log_defect(source,
			   &(struct defect){ 0, "bad header", name_of_faulty(sip->sip_error) });
	return !defect.reason;
}
