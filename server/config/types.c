#include "server/config/types.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "lib/json/types.h"
#include "server/config/config.h"

#define DIGITS "0123456789"
#define ALPHANUMERIC "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS
#define MAX_DOMAIN_LEN 240 /* leaves room in a URI for "sip:mcptt@" */
#define MAX_CODEC_LEN 31
#define MAX_RESOURCE_PRIORITY 15

static bool consists_of(const char *text, const char *characters)
{
	return *text && !text[strspn(text, characters)];
}

static int store_lower_case(const char *text, char **value)
{
	int err = text_replace(value, text);

	for (char *at = *value; !err && *at; at++)
		*at = (char)tolower((unsigned char)*at);
	return err;
}

/* Digits and dots that are no address are a typing mistake, not a name to ask DNS for. */
static bool is_host_name(const char *text)
{
	return consists_of(text, ALPHANUMERIC "-._") && !consists_of(text, DIGITS ".") &&
	       strlen(text) <= MAX_DOMAIN_LEN && *text != '.' && !strstr(text, "..");
}

static int parse_domain(const char *text, UNUSED const char *folder, void *value)
{
	struct addr addr;
	bool is_address =
		addr_parse_host(&addr, text, 0) == 0 && (*text == '[' || !strchr(text, ':'));

	return is_address || is_host_name(text) ? store_lower_case(text, value) : EINVAL;
}

static int parse_service_uri(const char *text, UNUSED const char *folder, void *value)
{
	char uri[URI_SIZE];

	if (text_has_blank(text) || uri_normalize(uri, text) != 0 || strncmp(uri, "sip", 3) != 0)
		return EINVAL;
	return text_replace(value, uri);
}

static int parse_codec(const char *text, UNUSED const char *folder, void *value)
{
	if (!consists_of(text, ALPHANUMERIC "-._+") || strlen(text) > MAX_CODEC_LEN)
		return EINVAL;
	return text_replace(value, text);
}

/* RFC 8101 2.2 */
static int parse_resource_priority(const char *text, UNUSED const char *folder, void *value)
{
	size_t prefix = strlen("mcpttp.");
	uint64_t level;

	if (strncasecmp(text, "mcpttp.", prefix) != 0 && strncasecmp(text, "mcpttq.", prefix) != 0)
		return EINVAL;
	if (!text_to_uint(text + prefix, strlen(text + prefix), MAX_RESOURCE_PRIORITY, &level))
		return EINVAL;
	return store_lower_case(text, value);
}

static int parse_host(const char *text, UNUSED const char *folder, void *value)
{
	return addr_parse_host(value, text, 0) != 0 || addr_is_multicast(value) ? EINVAL : 0;
}

static void format_host(const void *value, struct buf *text)
{
	char host[ADDR_TEXT_SIZE];

	buf_add_text(text, addr_format_host(value, host));
}

static int parse_host_and_port(const char *text, UNUSED const char *folder, void *value)
{
	if (addr_parse(value, text) != 0 || addr_port(value) == 0 || addr_is_multicast(value))
		return EINVAL;
	return 0;
}

static void format_host_and_port(const void *value, struct buf *text)
{
	char addr[ADDR_TEXT_SIZE];

	buf_add_text(text, addr_format(value, addr));
}

static int parse_server(const char *text, const char *folder, void *value)
{
	const char *colon = strrchr(text, ':');
	char host[URI_SIZE];
	struct addr addr;
	uint64_t port;

	if (parse_host_and_port(text, folder, &addr) == 0)
		return addr_is_wildcard(&addr) ? EINVAL : store_lower_case(text, value);
	if (!colon || !text_format(host, sizeof(host), "%.*s", (int)(colon - text), text) ||
	    !is_host_name(host) || !text_to_uint(colon + 1, strlen(colon + 1), UINT16_MAX, &port) ||
	    port == 0)
		return EINVAL;
	return store_lower_case(text, value);
}

static int parse_range(const char *text, UNUSED const char *folder, void *value)
{
	return addr_range_parse(value, text);
}

static void format_range(const void *value, struct buf *text)
{
	const struct addr_range *range = value;

	format_host(&range->base, text);
	buf_printf(text, "/%u", range->prefix_bits);
}

static int parse_listener(const char *text, const char *folder, void *value)
{
	struct config_listener *listener = value;
	size_t len = strcspn(text, ":");

	if (!text[len] || !hop_transport_from_name(&listener->transport, text, len))
		return EINVAL;
	return parse_host_and_port(text + len + 1, folder, &listener->addr);
}

static void format_listener(const void *value, struct buf *text)
{
	const struct config_listener *listener = value;

	buf_printf(text, "%s:", transport_names[listener->transport]);
	format_host_and_port(&listener->addr, text);
}

/* Only "transport" and "lr" mean anything for a next hop, so any other parameter is refused. */
static bool parse_hop_parameters(const char *text, bool is_sips, enum transport *transport)
{
	size_t prefix = strlen("transport=");

	*transport = is_sips ? TRANSPORT_TLS : TRANSPORT_UDP;
	while (*text == ';') {
		size_t len = strcspn(++text, ";");

		if (strncasecmp(text, "transport=", prefix) == 0) {
			if (!hop_transport_from_name(transport, text + prefix, len - prefix))
				return false;
		} else if (len != 2 || strncasecmp(text, "lr", len) != 0) {
			return false;
		}
		text += len;
	}
	if (is_sips && *transport == TRANSPORT_TCP)
		*transport = TRANSPORT_TLS;
	return !*text && (!is_sips || *transport == TRANSPORT_TLS);
}

static int parse_next_hop(const char *text, UNUSED const char *folder, void *value)
{
	struct config_next_hop *hop = value;
	char uri[URI_SIZE];
	char host[URI_SIZE];

	if (uri_normalize(uri, text) != 0 || strncmp(uri, "sip", 3) != 0 || strchr(uri, '@'))
		return EINVAL;
	if (!parse_hop_parameters(text + strcspn(text, ";?"), uri[3] == 's', &hop->transport))
		return EINVAL;

	const char *after_host = strchr(uri, ':') + 1 + strlen(uri_host(host, uri));
	uint64_t port = hop->transport == TRANSPORT_TLS ? PORT_OF_SIP_TLS : PORT_OF_SIP;

	if (*after_host && !text_to_uint(after_host + 1, strlen(after_host + 1), UINT16_MAX, &port))
		return EINVAL;
	hop->port = (uint16_t)port;
	if (addr_parse_host(&hop->addr, host, hop->port) == 0)
		addr_format_host(&hop->addr, host);
	else if (!is_host_name(host))
		return EINVAL;
	if (port == 0 || addr_is_wildcard(&hop->addr) || addr_is_multicast(&hop->addr))
		return EINVAL;
	return text_replace(&hop->uri, text) || text_replace(&hop->host, host) ? ENOMEM : 0;
}

static void format_next_hop(const void *value, struct buf *text)
{
	buf_add_text(text, ((const struct config_next_hop *)value)->uri);
}

static void free_next_hop(void *value)
{
	struct config_next_hop *hop = value;

	free(hop->uri);
	free(hop->host);
}

static int parse_key_octets(const char *text, UNUSED const char *folder, void *value)
{
	return text_from_hex(value, SHARED_KEY_LEN, text) ? 0 : EINVAL;
}

static void format_key_octets(const void *value, struct buf *text)
{
	for (size_t i = 0; i < SHARED_KEY_LEN; i++)
		buf_printf(text, "%02x", ((const uint8_t *)value)[i]);
}

static int parse_spk_id(const char *text, UNUSED const char *folder, void *value)
{
	uint32_t id;

	if (!text_from_hex(&id, sizeof(id), text) || *text != '0' + PURPOSE_SPK)
		return EINVAL;
	*(uint32_t *)value = ntohl(id);
	return 0;
}

static void format_spk_id(const void *value, struct buf *text)
{
	buf_printf(text, "%08x", *(const uint32_t *)value);
}

const struct text_type config_type_key_octets = {
	.expected = "32 hexadecimal digits",
	.size = SHARED_KEY_LEN,
	.parse = parse_key_octets,
	.format = format_key_octets,
};

const struct text_type config_type_spk_id = {
	.expected = "8 hexadecimal digits of which the first is 3",
	.size = sizeof(uint32_t),
	.parse = parse_spk_id,
	.format = format_spk_id,
};

const struct text_type config_type_domain = {
	.expected = "a domain name in ASCII like mcptt.example.org",
	.size = sizeof(char *),
	.parse = parse_domain,
};

const struct text_type config_type_service_uri = {
	.expected = "a URI like sip:mcptt@DOMAIN",
	.size = sizeof(char *),
	.parse = parse_service_uri,
};

const struct text_type config_type_codec = {
	.expected = "an SDP encoding name like AMR-WB",
	.size = sizeof(char *),
	.parse = parse_codec,
};

const struct text_type config_type_resource_priority = {
	.expected = "mcpttp.N or mcpttq.N with N from 0 to 15",
	.size = sizeof(char *),
	.parse = parse_resource_priority,
};

const struct text_type config_type_host = {
	.expected = "an IPv4 or IPv6 address",
	.size = sizeof(struct addr),
	.parse = parse_host,
	.format = format_host,
};

const struct text_type config_type_host_and_port = {
	.expected = "IPV4:PORT or [IPV6]:PORT",
	.size = sizeof(struct addr),
	.parse = parse_host_and_port,
	.format = format_host_and_port,
};

const struct text_type config_type_server = {
	.expected = "NAME:PORT, IPV4:PORT or [IPV6]:PORT",
	.size = sizeof(char *),
	.parse = parse_server,
};

const struct text_type config_type_range = {
	.expected = "an address or a range like 192.0.2.0/24",
	.size = sizeof(struct addr_range),
	.parse = parse_range,
	.format = format_range,
};

const struct text_type config_type_listener = {
	.expected = "udp:, tcp: or tls: and then IPV4:PORT or [IPV6]:PORT",
	.size = sizeof(struct config_listener),
	.parse = parse_listener,
	.format = format_listener,
};

const struct text_type config_type_next_hop = {
	.expected = "a URI like sip:HOST:PORT;transport=udp (or tcp, or tls)",
	.size = sizeof(struct config_next_hop),
	.parse = parse_next_hop,
	.format = format_next_hop,
	.free = free_next_hop,
};
