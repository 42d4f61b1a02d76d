#include "lib/sip/glance.h"

#include <sofia-sip/msg_header.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/su_string.h>

#include "lib/base/hash.h"
#include "lib/base/pairs.h"
#include "lib/base/text.h"
#include "lib/sip/headers.h"

/* The library takes quadratic time over a header's parameters. */
#define VALUE_MAX 512
#define BRANCH_COOKIE "z9hG4bK"

enum name {
	NAME_VIA,
	NAME_FROM,
	NAME_TO,
	NAME_CALL_ID,
	NAME_CSEQ, /* a refusal repeats those up to here */
	NAME_ASSERTED,
	NAME_ENCODING,
	NAME_OTHER
};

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

/* Leaves the value in *line. */
static enum name take_name(struct span *line)
{
	struct span name = span_trim(span_cut(line, ':'));

	*line = span_trim(*line);
	if (span_is(name, "Via") || span_is(name, "v"))
		return NAME_VIA;
	if (span_is(name, "From") || span_is(name, "f"))
		return NAME_FROM;
	if (span_is(name, "To") || span_is(name, "t"))
		return NAME_TO;
	if (span_is(name, "Call-ID") || span_is(name, "i"))
		return NAME_CALL_ID;
	if (span_is(name, "P-Asserted-Identity"))
		return NAME_ASSERTED;
	if (span_is(name, "Content-Encoding") || span_is(name, "e"))
		return NAME_ENCODING;
	return span_is(name, "CSeq") ? NAME_CSEQ : NAME_OTHER;
}

/* False for a folded line, a second From, To, Call-ID or CSeq, or headers that have no end. */
static bool find_values(struct span *rest, struct span values[NAME_OTHER])
{
	for (struct span line; take_line(rest, &line);) {
		if (line.len == 0)
			return true;
		if (line.data[0] == ' ' || line.data[0] == '\t')
			return false;

		enum name name = take_name(&line);

		if (name == NAME_OTHER)
			continue;
		if (!values[name].data)
			values[name] = line;
		else if (name != NAME_VIA && name != NAME_ASSERTED)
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

static bool read_port(const sip_via_t *via, uint64_t *port)
{
	*port = 5060;
	return !via->v_port || text_to_uint(via->v_port, strlen(via->v_port), UINT16_MAX, port);
}

/* With the cookie, a transaction is known by its branch alone (RFC 3261 17.2.3). */
static bool is_plain(const sip_via_t *via)
{
	uint64_t port;

	return via && !via->v_next && su_strmatch(via->v_protocol, sip_transport_udp) &&
	       su_strnmatch(via->v_branch, BRANCH_COOKIE, strlen(BRANCH_COOKIE)) && !via->v_maddr &&
	       !via->v_received && !via->v_comp && read_port(via, &port);
}

bool glance_read(struct glance *glance, su_home_t *home, struct span datagram)
{
	struct span values[NAME_OTHER] = { 0 };
	sip_t *sip = &glance->sip;
	struct span line;

	if (!take_line(&datagram, &line))
		return false;

	struct span method = span_cut(&line, ' ');

	span_cut(&line, ' ');
	glance->headers = datagram;
	/* An encoded body would not show what it mentions. */
	if (!span_is(line, "SIP/2.0") || !find_values(&datagram, values) ||
	    values[NAME_ENCODING].data)
		return false;
	glance->asserted = values[NAME_ASSERTED];
	glance->body = (sip_payload_t){ .pl_data = (char *)datagram.data,
					.pl_len = (usize_t)datagram.len };
	sip->sip_payload = &glance->body;
	sip->sip_via = parse(home, sip_via_class, values[NAME_VIA]);
	sip->sip_from = parse(home, sip_from_class, values[NAME_FROM]);
	sip->sip_to = parse(home, sip_to_class, values[NAME_TO]);
	sip->sip_call_id = parse(home, sip_call_id_class, values[NAME_CALL_ID]);
	sip->sip_cseq = parse(home, sip_cseq_class, values[NAME_CSEQ]);
	return is_plain(sip->sip_via) && sip->sip_from && sip->sip_to && sip->sip_call_id &&
	       sip->sip_cseq && strlen(sip->sip_cseq->cs_method_name) == method.len &&
	       memcmp(sip->sip_cseq->cs_method_name, method.data, method.len) == 0;
}

static uint64_t hash_span(uint64_t seed, struct span text)
{
	return hash_bytes(seed, text.data, text.len);
}

uint64_t glance_hash_user(const struct glance *glance, uint64_t seed)
{
	const sip_t *sip = &glance->sip;
	/* TS 24.229 5.4.1.7: a third-party REGISTER is from the core, and asserts it. */
	bool registers = sip->sip_cseq->cs_method == sip_method_register;
	const url_t *user = registers ? sip->sip_to->a_url : sip->sip_from->a_url;

	if (glance->asserted.len && !registers)
		return hash_span(seed, glance->asserted);
	return hash_span(hash_span(seed, span_of(user->url_user)), span_of(user->url_host));
}

static void write_top_via(struct buf *out, sip_via_t *via, su_home_t *home, struct addr *peer)
{
	uint64_t port = addr_port(peer);

	via_note_source(home, via, peer);
	if (via->v_rport)
		msg_header_replace_param(home, via->v_common,
					 su_sprintf(home, "rport=%u", addr_port(peer)));
	else
		read_port(via, &port);
	addr_set_port(peer, (uint16_t)port);

	const char *value = header_as_text(home, via);

	buf_printf(out, "Via: %s\r\n", value ? value : "");
	out->failed |= !value;
}

void glance_write_refusal(struct buf *out, struct glance *glance, su_home_t *home,
			  const struct content *content, struct addr *peer)
{
	struct pairs added = { content->headers.data, content->headers.len };
	struct span rest = glance->headers;
	char tag[STATELESS_TAG_SIZE];
	bool past_top_via = false;

	buf_add_text(out, "SIP/2.0 503 Service Unavailable\r\n");
	for (struct span line; take_line(&rest, &line) && line.len;) {
		struct span value = line;
		enum name name = take_name(&value);

		if (name == NAME_VIA && !past_top_via) {
			write_top_via(out, glance->sip.sip_via, home, peer);
			past_top_via = true;
		} else if (name <= NAME_CSEQ) {
			buf_add(out, line.data, line.len);
			if (name == NAME_TO && !glance->sip.sip_to->a_tag) {
				buf_add_text(out, ";tag=");
				buf_add_text(out, stateless_tag(tag, &glance->sip));
			}
			buf_add_text(out, "\r\n");
		}
	}
	for (const char *name, *value; pairs_next(&added, &name, &value);)
		buf_printf(out, "%s: %s\r\n", name, value);
	buf_add_text(out, "Content-Length: 0\r\n\r\n");
}
