#include "lib/sip/headers.h"

#include <string.h>
#include <strings.h>

#include <sofia-sip/msg_header.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_util.h>

#include "lib/base/text.h"
#include "lib/sip/hop.h"

const char *header_find(const struct sip_s *sip, const char *name, size_t index)
{
	for (const sip_unknown_t *header = sip->sip_unknown; header; header = header->un_next) {
		if (header->un_name && strcasecmp(header->un_name, name) == 0 && index-- == 0)
			return header->un_value ? header->un_value : "";
	}
	return NULL;
}

bool header_value_is(const char *value, const char *token)
{
	size_t len = strlen(token);

	return value && strcspn(value, "; \t\r\n") == len && strncasecmp(value, token, len) == 0;
}

char *header_as_text(su_home_t *home, const void *header)
{
	char probe[1];
	issize_t len = sip_header_field_e(probe, sizeof(probe), header, 0);
	/* The library's writers want an octet to spare. */
	char *text = len < 0 ? NULL : su_zalloc(home, len + 2);

	if (text)
		sip_header_field_e(text, len + 2, header, 0);
	return text;
}

char *url_as_text(su_home_t *home, const url_t *url)
{
	issize_t len = url_e(NULL, 0, url);
	char *text = len > 0 ? su_zalloc(home, len + 1) : NULL;

	if (text)
		url_e(text, len + 1, url);
	return text;
}

const char *stateless_tag(char out[STATELESS_TAG_SIZE], const sip_t *request)
{
	text_format(out, STATELESS_TAG_SIZE, "%08x%x",
		    request->sip_call_id ? (unsigned)request->sip_call_id->i_hash : 0,
		    request->sip_cseq ? request->sip_cseq->cs_seq : 0);
	return out;
}

void via_note_source(su_home_t *home, sip_via_t *via, const struct addr *source)
{
	char host[ADDR_TEXT_SIZE];

	if (via->v_maddr)
		msg_header_remove_param(via->v_common, "maddr");
	if (via->v_rport)
		msg_header_replace_param(home, via->v_common,
					 su_sprintf(home, "rport=%u", addr_port(source)));
	if (via->v_received || via->v_rport ||
	    strcmp(via->v_host, addr_format_uri_host(source, host)) != 0)
		msg_header_replace_param(
			home, via->v_common,
			su_sprintf(home, "received=%s", addr_format_host(source, host)));
}

uint16_t via_port(const sip_via_t *via)
{
	uint64_t port;

	if (via->v_port && text_to_uint(via->v_port, strlen(via->v_port), UINT16_MAX, &port))
		return (uint16_t)port;
	return sip_transport_has_tls(via->v_protocol) ? PORT_OF_SIP_TLS : PORT_OF_SIP;
}

uint16_t via_response_port(const sip_via_t *via, const struct addr *source)
{
	return via->v_rport ? addr_port(source) : via_port(via);
}
