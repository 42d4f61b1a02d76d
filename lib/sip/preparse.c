#include "lib/sip/preparse.h"

#include <sofia-sip/msg_header.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/su_string.h>

#include "lib/base/hash.h"
#include "lib/base/text.h"
#include "lib/sip/framing.h"
#include "lib/sip/headers.h"
#include "lib/sip/transaction.h"

/* The library takes quadratic time over a header's parameters. */
#define VALUE_MAX 512

/* A line that ends in CRLF, and holds no other control character than a tab. */
static bool take_line(struct span *rest, struct span *line)
{
	size_t len = 0;

	while (len < rest->len &&
	       ((unsigned char)rest->data[len] >= ' ' || rest->data[len] == '\t'))
		len++;
	*line = (struct span){ rest->data, len };
	*rest = (struct span){ rest->data + len, rest->len - len };
	return span_skip(rest, "\r\n");
}

/* False for a folded line, a second From, To, Call-ID or CSeq, or headers that have no end. */
static bool find_values(struct span *rest, struct span values[FIELD_OTHER])
{
	for (struct span line; take_line(rest, &line);) {
		if (line.len == 0)
			return true;
		if (line.data[0] == ' ' || line.data[0] == '\t')
			return false;

		enum field_name name = field_take_name(&line);

		if (name >= FIELD_CONTENT_LENGTH)
			continue;
		if (!values[name].data)
			values[name] = line;
		else if (name != FIELD_VIA && name != FIELD_ASSERTED_IDENTITY)
			return false;
	}
	return false;
}

static void *parse(su_home_t *home, msg_hclass_t *class, struct span value)
{
	char text[VALUE_MAX];

	return value.len && span_copy(text, sizeof(text), value)
		       ? msg_header_make(home, class, text)
		       : NULL;
}

/* With the cookie, a transaction is known by its branch alone (RFC 3261 17.2.3). */
static bool is_plain(const sip_via_t *via)
{
	uint64_t port;

	return via && !via->v_next && su_strmatch(via->v_protocol, sip_transport_udp) &&
	       su_strnmatch(via->v_branch, BRANCH_COOKIE, strlen(BRANCH_COOKIE)) && !via->v_maddr &&
	       !via->v_received && !via->v_comp &&
	       (!via->v_port || text_to_uint(via->v_port, strlen(via->v_port), UINT16_MAX, &port));
}

bool preparse_read(struct preparsed *request, su_home_t *home, struct span datagram)
{
	struct span values[FIELD_OTHER] = { 0 };
	sip_t *sip = &request->sip;
	struct span line;

	if (!take_line(&datagram, &line))
		return false;

	struct span method = span_cut(&line, ' ');

	span_cut(&line, ' ');
	request->headers = datagram;
	/* An encoded body would not show what it mentions. */
	if (!span_is(line, "SIP/2.0") || !find_values(&datagram, values) ||
	    values[FIELD_CONTENT_ENCODING].data)
		return false;
	request->asserted = values[FIELD_ASSERTED_IDENTITY];
	request->body = (sip_payload_t){ .pl_data = (char *)datagram.data,
					 .pl_len = (usize_t)datagram.len };
	sip->sip_payload = &request->body;
	sip->sip_via = parse(home, sip_via_class, values[FIELD_VIA]);
	sip->sip_from = parse(home, sip_from_class, values[FIELD_FROM]);
	sip->sip_to = parse(home, sip_to_class, values[FIELD_TO]);
	sip->sip_call_id = parse(home, sip_call_id_class, values[FIELD_CALL_ID]);
	sip->sip_cseq = parse(home, sip_cseq_class, values[FIELD_CSEQ]);
	return is_plain(sip->sip_via) && sip->sip_from && sip->sip_to && sip->sip_call_id &&
	       sip->sip_cseq && strlen(sip->sip_cseq->cs_method_name) == method.len &&
	       memcmp(sip->sip_cseq->cs_method_name, method.data, method.len) == 0;
}

static uint64_t hash_span(uint64_t seed, struct span text)
{
	return hash_bytes(seed, text.data, text.len);
}

uint64_t preparse_hash_user(const struct preparsed *request, uint64_t seed)
{
	const sip_t *sip = &request->sip;
	/* TS 24.229 5.4.1.7: a third-party REGISTER is from the core, and asserts it. */
	bool registers = sip->sip_cseq->cs_method == sip_method_register;
	const url_t *user = registers ? sip->sip_to->a_url : sip->sip_from->a_url;

	if (request->asserted.len && !registers)
		return hash_span(seed, request->asserted);
	return hash_span(hash_span(seed, span_of(user->url_user)), span_of(user->url_host));
}

void preparse_write_refusal(struct buf *out, struct preparsed *request, su_home_t *home,
			    const struct content *content, struct addr *peer)
{
	sip_via_t *via = request->sip.sip_via;
	struct span rest = request->headers;
	char tag[STATELESS_TAG_SIZE];
	bool past_top_via = false;

	via_note_source(home, via, peer);
	addr_set_port(peer, via_response_port(via, peer));
	buf_add_text(out, "SIP/2.0 503 Service Unavailable\r\n");
	for (struct span line; take_line(&rest, &line) && line.len;) {
		struct span value = line;
		enum field_name name = field_take_name(&value);

		if (name == FIELD_VIA && !past_top_via) {
			writer_add_headers(out, via);
			past_top_via = true;
		} else if (name <= FIELD_CSEQ) {
			buf_add(out, line.data, line.len);
			if (name == FIELD_TO && !request->sip.sip_to->a_tag) {
				buf_add_text(out, ";tag=");
				buf_add_text(out, stateless_tag(tag, &request->sip));
			}
			buf_add_text(out, "\r\n");
		}
	}
	writer_add_content(out, content);
}
