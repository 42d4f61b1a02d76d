#include "lib/sip/writer.h"

#include <stdlib.h>

#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>

#include "lib/base/pairs.h"
#include "lib/sip/headers.h"

#define USUAL_VALUE_SIZE 512

static void write_line(struct buf *out, const char *name, const char *value, const char *tag)
{
	buf_add_text(out, name);
	buf_add_text(out, ": ");
	buf_add_text(out, value);
	if (tag) {
		buf_add_text(out, ";tag=");
		buf_add_text(out, tag);
	}
	buf_add_text(out, "\r\n");
}

static void write_header(struct buf *out, const void *header, const char *tag)
{
	const char *name = ((const sip_header_t *)header)->sh_class->hc_name;
	char usual[USUAL_VALUE_SIZE];
	issize_t len = sip_header_field_e(usual, sizeof(usual), header, 0);

	if (len >= 0 && (size_t)len + 2 <= sizeof(usual)) {
		usual[len] = '\0';
		write_line(out, name, usual, tag);
		return;
	}

	char *value = header_as_text(NULL, header);

	if (value)
		write_line(out, name, value, tag);
	out->failed |= !value;
	free(value);
}

void writer_add_headers(struct buf *out, const void *header)
{
	for (const sip_header_t *each = header; each; each = each->sh_next)
		write_header(out, each, NULL);
}

void writer_add_content(struct buf *out, const struct content *content)
{
	static const struct content none;

	if (!content)
		content = &none;

	struct pairs headers = { content->headers.data, content->headers.len };

	for (const char *name, *value; pairs_next(&headers, &name, &value);)
		write_line(out, name, value, NULL);
	if (content->body.len)
		write_line(out, "Content-Type", content->type, NULL);
	buf_printf(out, "Content-Length: %zu\r\n\r\n", content->body.len);
	buf_add(out, content->body.data, content->body.len);
	out->failed |= content_has_failed(content);
}

static void write_via(struct buf *out, const struct via *via)
{
	static const char *const protocols[] = {
		[TRANSPORT_UDP] = "UDP", [TRANSPORT_TCP] = "TCP", [TRANSPORT_TLS] = "TLS"
	};

	buf_printf(out, "Via: SIP/2.0/%s %s;rport;branch=%s\r\n", protocols[via->transport],
		   via->sent_by, via->branch);
}

static void write_from_cseq_on(struct buf *out, uint32_t cseq, const char *method,
			       unsigned max_forwards, const struct content *content)
{
	buf_printf(out, "CSeq: %u %s\r\nMax-Forwards: %u\r\n", cseq, method, max_forwards);
	writer_add_content(out, content);
}

/* CANCEL and ACK repeat the lines before CSeq and before To, so these two come last. */
void writer_add_request(struct buf *out, const struct request_head *head, const struct via *via,
			const struct content *content)
{
	buf_printf(out, "%s %s SIP/2.0\r\n", head->method, head->uri);
	write_via(out, via);
	if (head->routes)
		write_line(out, "Route", head->routes, NULL);
	write_line(out, "From", head->from, head->from_tag);
	write_line(out, "Call-ID", head->call_id, NULL);
	write_line(out, "To", head->to, head->to_tag);
	write_from_cseq_on(out, head->cseq, head->method, head->max_forwards, content);
}

void writer_add_response(struct buf *out, const struct message *request, int status,
			 const char *phrase, const char *tag, const struct content *content)
{
	const sip_t *sip = request->sip;

	if (!phrase || !*phrase)
		phrase = sip_status_phrase(status);
	buf_printf(out, "SIP/2.0 %03d %s\r\n", status, phrase ? phrase : "Failure");
	writer_add_headers(out, sip->sip_via);
	if (status == 100)
		writer_add_headers(out, sip->sip_timestamp);
	else if (sip->sip_request->rq_method != sip_method_register) /* RFC 3261 10.3 */
		writer_add_headers(out, sip->sip_record_route);
	writer_add_headers(out, sip->sip_from);
	if (sip->sip_to)
		write_header(out, sip->sip_to, sip->sip_to->a_tag || status == 100 ? NULL : tag);
	writer_add_headers(out, sip->sip_call_id);
	writer_add_headers(out, sip->sip_cseq);
	writer_add_content(out, content);
}

void writer_add_with_other_via(struct buf *out, struct span request, const struct via *via)
{
	struct span start_line = span_cut(&request, '\n');

	buf_add(out, start_line.data, start_line.len + 1);
	write_via(out, via);
	span_cut(&request, '\n');
	buf_add(out, request.data, request.len);
}

static struct span lines_before(struct span text, const char *line_start)
{
	const char *found = memmem(text.data, text.len, line_start, strlen(line_start));

	return (struct span){ text.data, found ? (size_t)(found + 1 - text.data) : text.len };
}

struct span writer_invite_prefix(struct span invite)
{
	return lines_before(invite, "\nCSeq: ");
}

static void write_with_method(struct buf *out, const char *method, struct span prefix)
{
	span_skip(&prefix, "INVITE");
	buf_add_text(out, method);
	buf_add(out, prefix.data, prefix.len);
}

void writer_add_cancel(struct buf *out, struct span prefix, uint32_t cseq,
		       const struct content *content)
{
	write_with_method(out, "CANCEL", prefix);
	write_from_cseq_on(out, cseq, "CANCEL", MAX_FORWARDS, content);
}

void writer_add_failure_ack(struct buf *out, struct span prefix, const struct message *response)
{
	write_with_method(out, "ACK", lines_before(prefix, "\nTo: "));
	writer_add_headers(out, response->sip->sip_to);
	write_from_cseq_on(out, message_cseq(response), "ACK", MAX_FORWARDS, NULL);
}
