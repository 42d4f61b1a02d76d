/* RTP and RTCP headers (RFC 3550 5.1 and 6.4). */
#ifndef LIB_WIRE_RTP_H
#define LIB_WIRE_RTP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RTP_HEADER_LEN 12
#define RTCP_HEADER_LEN 8 /* with the sender's SSRC */

struct rtp_header {
	bool marker;
	uint8_t payload_type;
	uint16_t sequence;
	uint32_t timestamp;
	uint32_t ssrc;
	size_t payload_at;  /* past any CSRCs and extension */
	size_t payload_len; /* without padding */
};

/* Returns 0 or EBADMSG. */
int rtp_parse(struct rtp_header *header, const uint8_t *data, size_t len);
/* For SRTP, whose padding cannot be read: payload_len includes it, the MKI and the tag. */
int rtp_parse_sealed(struct rtp_header *header, const uint8_t *data, size_t len);
/* Writes the fixed header alone. */
void rtp_write(const struct rtp_header *header, uint8_t out[RTP_HEADER_LEN]);

void rtp_set_source(uint8_t packet[RTP_HEADER_LEN], uint32_t ssrc, uint16_t sequence);
void rtp_set_timestamp(uint8_t packet[RTP_HEADER_LEN], uint32_t timestamp);
void rtp_set_payload_type(uint8_t packet[RTP_HEADER_LEN], uint8_t payload_type);

/*
 * Whether data is a keep-alive that no receiver takes for media (RFC 6263 4): empty, STUN, RTP of
 * version 0, or an RTP header alone.
 */
bool rtp_is_keep_alive(const uint8_t *data, size_t len);

/* Whether data starts like RTCP or SRTCP, which tells it from RTP too (RFC 5761 4). */
bool rtcp_has_header(const uint8_t *data, size_t len);
/* The length of the first packet of a compound, or 0 if that is malformed. */
size_t rtcp_packet_len(const uint8_t *data, size_t len);
/* Whether data is a whole number of RTCP packets. */
bool rtcp_is_compound(const uint8_t *data, size_t len);

uint32_t rtcp_ssrc(const uint8_t packet[RTCP_HEADER_LEN]);
void rtcp_set_ssrc(uint8_t packet[RTCP_HEADER_LEN], uint32_t ssrc);
/* Adds to the RTP timestamp of a compound that starts with a sender report. */
void rtcp_shift_timestamp(uint8_t *data, size_t len, uint32_t offset);

#endif
