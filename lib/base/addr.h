/* Numeric IPv4 and IPv6 addresses, and address ranges. Nothing here asks DNS. */
#ifndef LIB_BASE_ADDR_H
#define LIB_BASE_ADDR_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#define ADDR_TEXT_SIZE 56

/* All zero (AF_UNSPEC) means no address. */
struct addr {
	union {
		struct sockaddr sa;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	};
};

struct addr_range {
	struct addr base;
	unsigned prefix_bits;
};

/* "192.0.2.1", "2001:db8::1" or "[2001:db8::1]". Returns 0 or EINVAL. */
int addr_parse_host(struct addr *addr, const char *host, uint16_t port);
/* "192.0.2.1:5060" or "[2001:db8::1]:5060". */
int addr_parse(struct addr *addr, const char *text);
/* An IPv4-mapped IPv6 address becomes plain IPv4. */
int addr_from_sockaddr(struct addr *addr, const struct sockaddr *sa);

/* Each returns out, which is "" for no address. */
const char *addr_format_host(const struct addr *addr, char out[ADDR_TEXT_SIZE]);
const char *addr_format_uri_host(const struct addr *addr, char out[ADDR_TEXT_SIZE]); /* [v6] */
const char *addr_format(const struct addr *addr, char out[ADDR_TEXT_SIZE]);          /* with port */

int addr_family(const struct addr *addr);
socklen_t addr_len(const struct addr *addr);
uint16_t addr_port(const struct addr *addr);
void addr_set_port(struct addr *addr, uint16_t port);

bool addr_is_set(const struct addr *addr);
bool addr_is_wildcard(const struct addr *addr);
bool addr_is_loopback(const struct addr *addr);
bool addr_is_multicast(const struct addr *addr); /* or the IPv4 broadcast address */
bool addr_same_host(const struct addr *a, const struct addr *b);
bool addr_equal(const struct addr *a, const struct addr *b);

/* "192.0.2.0/24", or a single address. */
int addr_range_parse(struct addr_range *range, const char *text);
bool addr_range_contains(const struct addr_range *range, const struct addr *addr);

#endif
