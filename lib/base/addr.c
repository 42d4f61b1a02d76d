#include "lib/base/addr.h"

#include <arpa/inet.h>
#include <errno.h>
#include <string.h>

#include "lib/base/text.h"

static int parse_host(struct addr *addr, const char *host, size_t len, uint16_t port)
{
	bool bracketed = len >= 2 && host[0] == '[' && host[len - 1] == ']';
	char bare[INET6_ADDRSTRLEN];
	struct addr parsed;

	if (bracketed) {
		host++;
		len -= 2;
	}
	if (len >= sizeof(bare))
		return EINVAL;
	memcpy(bare, host, len);
	bare[len] = '\0';
	memset(&parsed, 0, sizeof(parsed));
	if (!bracketed && inet_pton(AF_INET, bare, &parsed.v4.sin_addr) == 1)
		parsed.sa.sa_family = AF_INET;
	else if (inet_pton(AF_INET6, bare, &parsed.v6.sin6_addr) == 1)
		parsed.sa.sa_family = AF_INET6;
	else
		return EINVAL;
	addr_set_port(&parsed, port);
	return addr_from_sockaddr(addr, &parsed.sa);
}

int addr_parse_host(struct addr *addr, const char *host, uint16_t port)
{
	return parse_host(addr, host, strlen(host), port);
}

int addr_parse(struct addr *addr, const char *text)
{
	const char *colon = strrchr(text, ':');
	uint64_t port;

	if (!colon || !text_to_uint(colon + 1, strlen(colon + 1), UINT16_MAX, &port))
		return EINVAL;
	if (text[0] != '[' && strchr(text, ':') != colon)
		return EINVAL;
	return parse_host(addr, text, (size_t)(colon - text), (uint16_t)port);
}

int addr_from_sockaddr(struct addr *addr, const struct sockaddr *sa)
{
	struct addr copy;

	if (sa->sa_family != AF_INET && sa->sa_family != AF_INET6)
		return EINVAL;
	memset(&copy, 0, sizeof(copy));
	memcpy(&copy, sa, sa->sa_family == AF_INET ? sizeof(copy.v4) : sizeof(copy.v6));
	if (sa->sa_family == AF_INET6 && IN6_IS_ADDR_V4MAPPED(&copy.v6.sin6_addr)) {
		memset(addr, 0, sizeof(*addr));
		addr->v4.sin_family = AF_INET;
		addr->v4.sin_port = copy.v6.sin6_port;
		memcpy(&addr->v4.sin_addr, copy.v6.sin6_addr.s6_addr + 12, 4);
	} else {
		*addr = copy;
	}
	return 0;
}

static const uint8_t *host_octets(const struct addr *addr)
{
	return addr_family(addr) == AF_INET6 ? addr->v6.sin6_addr.s6_addr
					     : (const uint8_t *)&addr->v4.sin_addr;
}

static unsigned host_bits(const struct addr *addr)
{
	return addr_family(addr) == AF_INET6 ? 128 : 32;
}

const char *addr_format_host(const struct addr *addr, char out[ADDR_TEXT_SIZE])
{
	if (!inet_ntop(addr_family(addr), host_octets(addr), out, ADDR_TEXT_SIZE))
		out[0] = '\0';
	return out;
}

const char *addr_format_uri_host(const struct addr *addr, char out[ADDR_TEXT_SIZE])
{
	char host[ADDR_TEXT_SIZE];

	if (addr_family(addr) != AF_INET6)
		return addr_format_host(addr, out);
	text_format(out, ADDR_TEXT_SIZE, "[%s]", addr_format_host(addr, host));
	return out;
}

const char *addr_format(const struct addr *addr, char out[ADDR_TEXT_SIZE])
{
	char host[ADDR_TEXT_SIZE];

	out[0] = '\0';
	if (addr_is_set(addr))
		text_format(out, ADDR_TEXT_SIZE, "%s:%u", addr_format_uri_host(addr, host),
			    addr_port(addr));
	return out;
}

int addr_family(const struct addr *addr)
{
	return addr->sa.sa_family;
}

socklen_t addr_len(const struct addr *addr)
{
	return addr_family(addr) == AF_INET6 ? sizeof(addr->v6) : sizeof(addr->v4);
}

uint16_t addr_port(const struct addr *addr)
{
	return ntohs(addr_family(addr) == AF_INET6 ? addr->v6.sin6_port : addr->v4.sin_port);
}

void addr_set_port(struct addr *addr, uint16_t port)
{
	if (addr_family(addr) == AF_INET6)
		addr->v6.sin6_port = htons(port);
	else
		addr->v4.sin_port = htons(port);
}

bool addr_is_set(const struct addr *addr)
{
	return addr_family(addr) != AF_UNSPEC;
}

bool addr_is_wildcard(const struct addr *addr)
{
	if (addr_family(addr) == AF_INET6)
		return IN6_IS_ADDR_UNSPECIFIED(&addr->v6.sin6_addr);
	return addr_family(addr) == AF_INET && addr->v4.sin_addr.s_addr == INADDR_ANY;
}

bool addr_is_loopback(const struct addr *addr)
{
	if (addr_family(addr) == AF_INET6)
		return IN6_IS_ADDR_LOOPBACK(&addr->v6.sin6_addr);
	return addr_family(addr) == AF_INET && host_octets(addr)[0] == 127;
}

bool addr_is_multicast(const struct addr *addr)
{
	if (addr_family(addr) == AF_INET6)
		return IN6_IS_ADDR_MULTICAST(&addr->v6.sin6_addr);
	return addr_family(addr) == AF_INET && (IN_MULTICAST(ntohl(addr->v4.sin_addr.s_addr)) ||
						addr->v4.sin_addr.s_addr == INADDR_BROADCAST);
}

bool addr_same_host(const struct addr *a, const struct addr *b)
{
	return addr_family(a) == addr_family(b) &&
	       memcmp(host_octets(a), host_octets(b), host_bits(a) / 8) == 0;
}

bool addr_equal(const struct addr *a, const struct addr *b)
{
	return addr_same_host(a, b) && addr_port(a) == addr_port(b);
}

int addr_range_parse(struct addr_range *range, const char *text)
{
	const char *slash = strchrnul(text, '/');
	struct addr base;

	if (parse_host(&base, text, (size_t)(slash - text), 0) != 0)
		return EINVAL;

	uint64_t bits = host_bits(&base);

	if (*slash && !text_to_uint(slash + 1, strlen(slash + 1), bits, &bits))
		return EINVAL;
	*range = (struct addr_range){ base, (unsigned)bits };
	return 0;
}

bool addr_range_contains(const struct addr_range *range, const struct addr *addr)
{
	const uint8_t *base = host_octets(&range->base);
	const uint8_t *host = host_octets(addr);
	unsigned whole = range->prefix_bits / 8;
	unsigned rest = range->prefix_bits % 8;

	if (addr_family(addr) != addr_family(&range->base) || memcmp(base, host, whole) != 0)
		return false;
	return rest == 0 || (base[whole] ^ host[whole]) >> (8 - rest) == 0;
}
