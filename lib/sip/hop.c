#include "lib/sip/hop.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

#include "lib/base/text.h"

const char *const transport_names[] = { "udp", "tcp", "tls", NULL };

const char *hop_format(const struct hop *hop, char out[HOP_TEXT_SIZE])
{
	char addr[ADDR_TEXT_SIZE];

	text_format(out, HOP_TEXT_SIZE, "%s:%s", transport_names[hop->transport],
		    addr_format(&hop->addr, addr));
	return out;
}

int hop_parse(struct hop *hop, const char *text)
{
	const char *colon = text ? strchr(text, ':') : NULL;

	*hop = (struct hop){ 0 };
	if (!colon || !hop_transport_from_name(&hop->transport, text, (size_t)(colon - text)))
		return EINVAL;
	return addr_parse(&hop->addr, colon + 1);
}

void hop_set_name(struct hop *hop, const char *host)
{
	bool is_address = addr_parse_host(&(struct addr){ 0 }, host, 0) == 0;

	text_copy(hop->name, sizeof(hop->name), is_address ? NULL : host);
}

bool hop_equal(const struct hop *a, const struct hop *b)
{
	return a->transport == b->transport && addr_equal(&a->addr, &b->addr);
}

bool hop_transport_from_name(enum transport *transport, const char *name, size_t len)
{
	for (enum transport known = TRANSPORT_UDP; transport_names[known]; known++) {
		if (len == strlen(transport_names[known]) &&
		    strncasecmp(name, transport_names[known], len) == 0) {
			*transport = known;
			return true;
		}
	}
	return false;
}
