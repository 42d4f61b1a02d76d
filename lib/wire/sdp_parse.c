/* Reads a session description. Lenient about order and white space, strict about values. */
#include <ctype.h>
#include <stdlib.h>

#include "lib/wire/sdp_attribute.h"
#include "lib/wire/sdp_format.h"

#define MAX_PAYLOAD_TYPE 127
#define MAX_PACKET_TIME_MS 65535

/* One allocation: this, the media lines, then the texts that they point to. */
struct block {
	struct sdp sdp;
	size_t size;
	struct sdp_media media[];
};

/* A c= line. A bad one matters only if a line that we would use relies on it. */
struct sdp_connection {
	struct addr host;
	const char *cause;
};

struct sdp_parser {
	struct sdp *sdp;
	char *texts;
	size_t room;
	bool out_of_room;
	bool has_origin;
	struct sdp_connection session_connection;
	enum sdp_direction session_direction;

	struct sdp_media *media; /* being read; NULL at session level */
	struct sdp_connection connection;
	uint16_t port;
	uint16_t rtcp_port;
};

static const char other_network[] = "SDP address is not IN IP4 or IN IP6";
static const char named_host[] = "SDP address is not numeric";
static const char multicast_host[] = "SDP address is multicast";
static const char port_range[] = "SDP port range is not supported";

/* RFC 3551 6. */
static const struct sdp_format static_formats[] = {
	{ .number = 0, .clock_rate = 8000, .name = "PCMU" },
	{ .number = 3, .clock_rate = 8000, .name = "GSM" },
	{ .number = 4, .clock_rate = 8000, .name = "G723" },
	{ .number = 8, .clock_rate = 8000, .name = "PCMA" },
	{ .number = 9, .clock_rate = 8000, .name = "G722" },
	{ .number = 13, .clock_rate = 8000, .name = "CN" },
	{ .number = 18, .clock_rate = 8000, .name = "G729" },
};

static const char *keep(struct sdp_parser *p, struct span text)
{
	char *copy = p->texts;

	if (text.len >= p->room) {
		p->out_of_room = true;
		return "";
	}
	span_copy(copy, p->room, text);
	p->texts += text.len + 1;
	p->room -= text.len + 1;
	return copy;
}

/* Token characters (RFC 8866 9), and any of `also`. */
static bool is_token(struct span text, const char *also)
{
	for (size_t i = 0; i < text.len; i++) {
		unsigned char c = (unsigned char)text.data[i];

		if (!isalnum(c) && !strchr("!#$%&'*+-.^_`{|}~", c) && !strchr(also, c))
			return false;
	}
	return text.len > 0;
}

/* Its last label is not all digits (RFC 1123 2.1), which tells it from a mistyped address. */
static bool is_host_name(struct span text)
{
	struct span label = text;
	uint64_t number;

	for (struct span rest = text; rest.len;)
		label = span_cut(&rest, '.');
	return is_token(text, "") && !span_to_uint(label, UINT64_MAX, &number);
}

/* "IN IP4 192.0.2.1" */
static const char *parse_host(struct addr *addr, struct span rest)
{
	struct span network = span_word(&rest);
	struct span family = span_word(&rest);
	struct span address = span_cut(&rest, '/');
	char host[ADDR_TEXT_SIZE];

	if (!address.len)
		return "Bad SDP address";
	if (!span_is(network, "IN") || !(span_is(family, "IP4") || span_is(family, "IP6")))
		return other_network;
	if (!span_copy(host, sizeof(host), address) || addr_parse_host(addr, host, 0) != 0)
		return is_host_name(address) ? named_host : "Bad SDP address";
	return addr_is_multicast(addr) ? multicast_host : NULL;
}

/* Peers count in numbers of any length, and only a change matters. */
static bool parse_counter(uint64_t *value, struct span digits)
{
	*value = 0;
	for (size_t i = 0; i < digits.len; i++) {
		if (!isdigit((unsigned char)digits.data[i]))
			return false;
		*value = *value * 10 + (uint64_t)(digits.data[i] - '0');
	}
	return digits.len > 0;
}

static const char *parse_origin(struct sdp_parser *p, struct span rest)
{
	span_word(&rest);
	if (p->has_origin || !parse_counter(&p->sdp->session_id, span_word(&rest)) ||
	    !parse_counter(&p->sdp->version, span_word(&rest)))
		return "Bad SDP origin line";
	if (parse_host(&p->sdp->origin, rest))
		p->sdp->origin = (struct addr){ 0 };
	p->has_origin = true;
	return NULL;
}

static const char *parse_payload_types(struct sdp_media *media, struct span rest)
{
	while (rest.len) {
		uint64_t number;

		if (!span_to_uint(span_word(&rest), MAX_PAYLOAD_TYPE, &number))
			return "Bad SDP payload type";
		if (sdp_find_format(media, number))
			continue;
		if (media->format_count == SDP_MAX_FORMATS)
			return "Too many SDP formats";

		struct sdp_format *format = &media->formats[media->format_count++];

		*format = (struct sdp_format){ .number = (uint8_t)number, .name = "" };
		for (size_t i = 0; i < ARRAY_LEN(static_formats); i++)
			if (static_formats[i].number == number)
				*format = static_formats[i];
	}
	return NULL;
}

static void classify(struct sdp_media *media, struct span type, struct span proto,
		     struct span formats)
{
	if (span_is(type, "application") && span_is(proto, "udp") &&
	    span_is(span_word(&formats), "MCPTT")) {
		media->kind = SDP_FLOOR;
	} else if (span_is(type, "audio") && span_skip(&proto, "RTP/")) {
		bool secure = span_skip(&proto, "S");

		if (span_is(proto, "AVP") || span_is(proto, "AVPF")) {
			media->kind = SDP_AUDIO;
			media->secure = secure;
			media->feedback = span_is(proto, "AVPF");
		}
	}
}

static const char *begin_media(struct sdp_parser *p, struct span rest)
{
	struct sdp_media *media = &p->sdp->media[p->sdp->media_count++];
	struct span type = span_word(&rest);
	struct span port_count = span_word(&rest);
	struct span proto = span_word(&rest);
	uint64_t port;

	if (!span_to_uint(span_cut(&port_count, '/'), UINT16_MAX, &port))
		return "Bad SDP port";
	if (!port && !rest.len)
		rest = span_of("0");
	if (!is_token(type, "") || !is_token(proto, "/") || !is_token(rest, " \t"))
		return "Bad SDP media line";
	p->media = media;
	p->connection = p->session_connection;
	p->port = (uint16_t)port;
	p->rtcp_port = 0;
	media->direction = p->session_direction;
	media->type = keep(p, type);
	media->proto = keep(p, proto);
	media->other_formats = keep(p, rest);
	classify(media, type, proto, rest);
	if (media->kind != SDP_OTHER && port_count.len && !span_is(port_count, "1"))
		return port_range;
	return media->kind == SDP_AUDIO ? parse_payload_types(media, rest) : NULL;
}

static const char *end_media(struct sdp_parser *p)
{
	struct sdp_media *media = p->media;

	if (!media || !p->port)
		return NULL;
	if (p->connection.cause)
		return media->kind == SDP_OTHER ? NULL : p->connection.cause;
	for (size_t i = 0; i < media->format_count; i++)
		sdp_format_interpret(&media->formats[i]);
	media->address = p->connection.host;
	addr_set_port(&media->address, p->port);
	if (p->rtcp_port) {
		if (!addr_is_set(&media->rtcp))
			media->rtcp = media->address;
		addr_set_port(&media->rtcp, p->rtcp_port);
	}
	return NULL;
}

/* Takes the payload type from the front of rest. NULL if the m= line does not list it. */
static struct sdp_format *named_format(struct sdp_media *media, struct span *rest)
{
	uint64_t number;

	if (!span_to_uint(span_word(rest), MAX_PAYLOAD_TYPE, &number))
		return NULL;
	return (struct sdp_format *)sdp_find_format(media, number);
}

static const char *parse_rtpmap(struct sdp_parser *p, struct span value)
{
	struct sdp_format *format = named_format(p->media, &value);
	struct span rest = value;
	struct span name = span_cut(&rest, '/');
	uint64_t clock_rate;

	if (!format || format->rtpmap)
		return NULL;
	if (!is_token(name, "") || !span_to_uint(span_cut(&rest, '/'), UINT32_MAX, &clock_rate))
		return "Bad SDP rtpmap";
	format->name = keep(p, name);
	format->clock_rate = (uint32_t)clock_rate;
	format->rtpmap = keep(p, value);
	return NULL;
}

static void parse_fmtp(struct sdp_parser *p, struct span value)
{
	struct sdp_format *format = named_format(p->media, &value);

	if (format && !format->fmtp && value.len)
		format->fmtp = keep(p, value);
}

/* RFC 3605. */
static const char *parse_rtcp(struct sdp_parser *p, struct span value)
{
	uint64_t port;

	if (!span_to_uint(span_word(&value), UINT16_MAX, &port))
		return "Bad SDP rtcp port";
	p->rtcp_port = (uint16_t)port;
	p->media->rtcp = (struct addr){ 0 };
	return port && value.len ? parse_host(&p->media->rtcp, value) : NULL;
}

/* RFC 5576. */
static const char *parse_ssrc(struct sdp_parser *p, struct span value)
{
	uint64_t ssrc;

	if (p->media->has_ssrc)
		return NULL;
	if (!span_to_uint(span_word(&value), UINT32_MAX, &ssrc))
		return "Bad SDP ssrc";
	p->media->has_ssrc = true;
	p->media->ssrc = (uint32_t)ssrc;
	if (value.len)
		p->media->ssrc_attribute = keep(p, value);
	return NULL;
}

/* Only a hint, so a fraction is dropped and nonsense passed over. */
static void parse_packet_time(unsigned *ms, struct span value)
{
	uint64_t number;

	if (span_to_uint(span_cut(&value, '.'), MAX_PACKET_TIME_MS, &number))
		*ms = (unsigned)number;
}

static const char *parse_audio_attribute(struct sdp_parser *p, struct span name, struct span value)
{
	if (span_is(name, "rtpmap"))
		return parse_rtpmap(p, value);
	if (span_is(name, "rtcp"))
		return parse_rtcp(p, value);
	if (span_is(name, "ssrc"))
		return parse_ssrc(p, value);
	if (span_is(name, "crypto"))
		return sdp_crypto_parse(p->media, value);
	if (span_is(name, "fmtp"))
		parse_fmtp(p, value);
	else if (span_is(name, "ptime"))
		parse_packet_time(&p->media->ptime, value);
	else if (span_is(name, "maxptime"))
		parse_packet_time(&p->media->maxptime, value);
	else if (span_is(name, "rtcp-mux"))
		p->media->rtcp_mux = true;
	return NULL;
}

static bool is_mikey(struct span key_mgmt)
{
	return span_is(span_word(&key_mgmt), "mikey");
}

/* Several protocols may be offered (RFC 4567 4.1.4). MCPTT uses MIKEY. */
static void parse_key_mgmt(struct sdp_parser *p, struct span value)
{
	const char **slot = p->media ? &p->media->key_mgmt : &p->sdp->key_mgmt;

	if (value.len && (!*slot || (is_mikey(value) && !is_mikey(span_of(*slot)))))
		*slot = keep(p, value);
}

static const char *parse_attribute(struct sdp_parser *p, struct span value)
{
	struct span name = span_cut(&value, ':');
	enum sdp_direction *direction = p->media ? &p->media->direction : &p->session_direction;

	value = span_trim(value);
	for (size_t i = 0; !value.len && i < ARRAY_LEN(sdp_direction_names); i++)
		if (span_is(name, sdp_direction_names[i]))
			*direction = (enum sdp_direction)i;
	if (span_is(name, "key-mgmt"))
		parse_key_mgmt(p, value);
	else if (p->media && p->media->kind == SDP_AUDIO)
		return parse_audio_attribute(p, name, value);
	else if (p->media && p->media->kind == SDP_FLOOR && span_is(name, "fmtp") &&
		 span_is(span_word(&value), "MCPTT"))
		return sdp_floor_parse(&p->media->floor, value);
	return NULL;
}

static void parse_bandwidth(struct sdp_parser *p, struct span value)
{
	struct sdp_bandwidths *list = p->media ? &p->media->bandwidths : &p->sdp->bandwidths;
	struct span amount = value;
	uint64_t number;

	if (list->count < SDP_MAX_BANDWIDTHS && is_token(span_cut(&amount, ':'), "") &&
	    span_to_uint(amount, UINT64_MAX, &number))
		list->values[list->count++] = keep(p, value);
}

static const char *parse_line(struct sdp_parser *p, char type, struct span value)
{
	if (type == 'm') {
		const char *cause = end_media(p);

		return cause ? cause : begin_media(p, value);
	}
	if (p->media && !p->port)
		return NULL; /* nothing about a rejected line counts (RFC 3264 8.2) */

	struct sdp_connection *connection = p->media ? &p->connection : &p->session_connection;

	switch (type) {
	case 'a':
		return parse_attribute(p, value);
	case 'b':
		parse_bandwidth(p, value);
		return NULL;
	case 'c':
		connection->cause = parse_host(&connection->host, value);
		return NULL;
	case 'i':
		if (p->media && p->media->kind == SDP_AUDIO)
			p->media->speech = span_is(value, "speech");
		return NULL;
	case 'o':
		return parse_origin(p, value);
	default:
		return NULL;
	}
}

static const char *parse_lines(struct sdp_parser *p, struct span rest)
{
	while (rest.len) {
		struct span line = span_trim(span_line(&rest));

		if (line.len < 2)
			continue;

		struct span value = { line.data + 2, line.len - 2 };
		const char *cause = parse_line(p, line.data[0], span_trim(value));

		if (p->out_of_room)
			return "SDP attributes are too long";
		if (cause)
			return cause;
	}
	return p->has_origin ? end_media(p) : "SDP has no origin line";
}

/* Checks the shape of every line, and counts the m= lines. */
static const char *check_lines(size_t *media_count, struct span rest)
{
	if (memchr(rest.data, '\0', rest.len))
		return "NUL in SDP";
	if (!span_is(span_trim(span_line(&rest)), "v=0"))
		return "SDP does not start with v=0";
	while (rest.len) {
		struct span line = span_trim(span_line(&rest));

		if (!line.len)
			continue;
		if (line.len < 2 || line.data[1] != '=' || memchr(line.data, '\r', line.len))
			return "Bad SDP line";
		if (line.data[0] == 'm' && ++*media_count > SDP_MAX_MEDIA)
			return "Too many SDP media lines";
	}
	return NULL;
}

const char *sdp_read(struct sdp **sdpp, const char *text, size_t len)
{
	if (!len)
		return "SDP is empty";
	if (len > SDP_MAX_BYTES)
		return "SDP is too large";

	struct span all = span_trim((struct span){ text, len });
	size_t media_count = 0;
	const char *cause = check_lines(&media_count, all);

	if (cause)
		return cause;

	/* An encoding name is kept twice; nothing else is kept more than once. */
	size_t room = 2 * len < SDP_MAX_KEPT_BYTES ? 2 * len : SDP_MAX_KEPT_BYTES;
	size_t size = sizeof(struct block) + media_count * sizeof(struct sdp_media) + room;
	struct block *block = calloc(1, size);

	if (!block)
		return wire_out_of_memory;
	block->size = size;
	block->sdp.media = block->media;

	struct sdp_parser parser = {
		.sdp = &block->sdp,
		.texts = (char *)&block->media[media_count],
		.room = room,
		.session_connection.cause = "SDP has no connection address",
	};

	cause = parse_lines(&parser, all);
	if (cause)
		sdp_free(&block->sdp);
	else
		*sdpp = &block->sdp;
	return cause;
}

bool sdp_is_unsupported(const char *cause)
{
	return cause == other_network || cause == named_host || cause == multicast_host ||
	       cause == port_range;
}

void sdp_free(struct sdp *sdp)
{
	if (!sdp)
		return;

	struct block *block = CONTAINER_OF(sdp, struct block, sdp);

	explicit_bzero(block, block->size);
	free(block);
}
