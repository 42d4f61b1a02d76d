#include "lib/wire/rtp.h"

#include <errno.h>

#include "lib/wire/rtp_octets.h"

#define VERSION_MASK 0xc0
#define VERSION_2 0x80
#define PADDING_BIT 0x20
#define EXTENSION_BIT 0x10
#define CSRC_COUNT_MASK 0x0f
#define SENDER_REPORT 200
#define SENDER_REPORT_LEN 28
#define MARKER_BIT 0x80
#define RTCP_TYPE_FIRST 192
#define RTCP_TYPE_LAST 223

static bool starts_like_rtcp(const uint8_t *data)
{
	return (data[0] & VERSION_MASK) == VERSION_2 && data[1] >= RTCP_TYPE_FIRST &&
	       data[1] <= RTCP_TYPE_LAST;
}

int rtp_parse_sealed(struct rtp_header *header, const uint8_t *data, size_t len)
{
	if (len < RTP_HEADER_LEN || (data[0] & VERSION_MASK) != VERSION_2 || starts_like_rtcp(data))
		return EBADMSG;

	size_t at = RTP_HEADER_LEN + 4 * (size_t)(data[0] & CSRC_COUNT_MASK);

	if (data[0] & EXTENSION_BIT) {
		if (at + 4 > len)
			return EBADMSG;
		at += 4 + 4 * (size_t)octets_get16(data + at + 2);
	}
	if (at > len)
		return EBADMSG;
	*header = (struct rtp_header){
		.marker = data[1] & MARKER_BIT,
		.payload_type = data[1] & ~MARKER_BIT,
		.sequence = octets_get16(data + 2),
		.timestamp = octets_get32(data + 4),
		.ssrc = octets_get32(data + 8),
		.payload_at = at,
		.payload_len = len - at,
	};
	return 0;
}

int rtp_parse(struct rtp_header *header, const uint8_t *data, size_t len)
{
	int err = rtp_parse_sealed(header, data, len);

	if (err || !(data[0] & PADDING_BIT))
		return err;
	if (data[len - 1] == 0 || data[len - 1] > header->payload_len)
		return EBADMSG;
	header->payload_len -= data[len - 1];
	return 0;
}

void rtp_write(const struct rtp_header *header, uint8_t out[RTP_HEADER_LEN])
{
	out[0] = VERSION_2;
	out[1] =
		(uint8_t)((header->marker ? MARKER_BIT : 0) | (header->payload_type & ~MARKER_BIT));
	rtp_set_timestamp(out, header->timestamp);
	rtp_set_source(out, header->ssrc, header->sequence);
}

void rtp_set_source(uint8_t packet[RTP_HEADER_LEN], uint32_t ssrc, uint16_t sequence)
{
	octets_put16(packet + 2, sequence);
	octets_put32(packet + 8, ssrc);
}

void rtp_set_timestamp(uint8_t packet[RTP_HEADER_LEN], uint32_t timestamp)
{
	octets_put32(packet + 4, timestamp);
}

void rtp_set_payload_type(uint8_t packet[RTP_HEADER_LEN], uint8_t payload_type)
{
	packet[1] = (uint8_t)((packet[1] & MARKER_BIT) | (payload_type & ~MARKER_BIT));
}

/* A STUN message is longer than an RTP header, and starts like version 0 (RFC 7983 7). */
bool rtp_is_keep_alive(const uint8_t *data, size_t len)
{
	if (len < RTP_HEADER_LEN)
		return len == 0;
	return (data[0] & VERSION_MASK) == 0 ||
	       (len == RTP_HEADER_LEN && data[0] == VERSION_2 && !starts_like_rtcp(data));
}

bool rtcp_has_header(const uint8_t *data, size_t len)
{
	return len >= RTCP_HEADER_LEN && starts_like_rtcp(data);
}

size_t rtcp_packet_len(const uint8_t *data, size_t len)
{
	if (len < 4 || !starts_like_rtcp(data))
		return 0;

	size_t packet_len = 4 + 4 * (size_t)octets_get16(data + 2);

	return packet_len <= len ? packet_len : 0;
}

bool rtcp_is_compound(const uint8_t *data, size_t len)
{
	if (len < RTCP_HEADER_LEN)
		return false;
	for (size_t at = 0, step; at < len; at += step) {
		step = rtcp_packet_len(data + at, len - at);
		if (step == 0)
			return false;
	}
	return true;
}

uint32_t rtcp_ssrc(const uint8_t packet[RTCP_HEADER_LEN])
{
	return octets_get32(packet + 4);
}

void rtcp_set_ssrc(uint8_t packet[RTCP_HEADER_LEN], uint32_t ssrc)
{
	octets_put32(packet + 4, ssrc);
}

void rtcp_shift_timestamp(uint8_t *data, size_t len, uint32_t offset)
{
	if (rtcp_packet_len(data, len) >= SENDER_REPORT_LEN && data[1] == SENDER_REPORT)
		octets_put32(data + 16, octets_get32(data + 16) + offset);
}
