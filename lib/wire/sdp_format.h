/* What makes two payload formats the same, whatever their numbers. */
#ifndef LIB_WIRE_SDP_FORMAT_H
#define LIB_WIRE_SDP_FORMAT_H

#include "lib/wire/sdp.h"
#include "lib/wire/span.h"

#define SDP_FORMAT_ID_SIZE 48

/* The value of a parameter in a=fmtp; empty if it has none. */
struct span sdp_format_parameter(const struct sdp_format *format, const char *name);
/* Its codec, clock rate, channels and packing as a word, which is stored. Returns out. */
const char *sdp_format_id(const struct sdp_format *format, char out[SDP_FORMAT_ID_SIZE]);
/* Whether both are known and have the same ID, so that a packet of one is a packet of the other. */
bool sdp_same_format(const struct sdp_format *a, const struct sdp_format *b);

#endif
