/* What makes two payload formats the same, whatever their numbers. */
#ifndef LIB_WIRE_SDP_FORMAT_H
#define LIB_WIRE_SDP_FORMAT_H

#include "lib/wire/sdp.h"

#define SDP_FORMAT_ID_SIZE 48

/* The bits of sdp_format.packing. The values are stored, in format IDs. */
enum sdp_packing {
	SDP_OCTET_ALIGNED = 1,
	SDP_WITH_CRC = 2,
	SDP_ROBUSTLY_SORTED = 4,
	SDP_INTERLEAVED = 8
};

/* Sets the members that follow from its rtpmap and fmtp. */
void sdp_format_interpret(struct sdp_format *format);
/* Its codec, clock rate, channels and packing as one token, which is stored. Returns out. */
const char *sdp_format_id(const struct sdp_format *format, char out[SDP_FORMAT_ID_SIZE]);
/* Whether both are known and have the same ID, so that a packet of one is a packet of the other. */
bool sdp_same_format(const struct sdp_format *a, const struct sdp_format *b);

#endif
