/* Writes application/conference-info+xml with the full state (RFC 4575, TS 24.379 6.3.3.4). */
#ifndef LIB_WIRE_CONFERENCE_INFO_H
#define LIB_WIRE_CONFERENCE_INFO_H

#include <stdint.h>

#include "lib/base/buf.h"

#define TYPE_CONFERENCE_INFO "application/conference-info+xml"

/* Each appends to out. A document is begun, given its users, and ended. */
void conference_info_begin(struct buf *out, const char *entity, uint32_t version);
/* With one endpoint, which is connected. */
void conference_info_add_user(struct buf *out, const char *entity);
void conference_info_end(struct buf *out);

#endif
