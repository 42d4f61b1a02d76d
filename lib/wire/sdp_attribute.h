/* SDP attributes with a grammar of their own. Private to the SDP parser and writer. */
#ifndef LIB_WIRE_SDP_ATTRIBUTE_H
#define LIB_WIRE_SDP_ATTRIBUTE_H

#include "lib/wire/sdp.h"
#include "lib/wire/span.h"

extern const char *const sdp_direction_names[SDP_INACTIVE + 1];

const char *sdp_crypto_parse(struct sdp_media *media, struct span value);
void sdp_crypto_write(struct buf *out, const struct sdp_crypto *crypto);

const char *sdp_floor_parse(struct sdp_floor *floor, struct span parameters);
void sdp_floor_write(struct buf *out, const struct sdp_floor *floor);

#endif
