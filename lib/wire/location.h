/* application/vnd.3gpp.mcptt-location-info+xml (TS 24.379 F.3), which is relayed unread. */
#ifndef LIB_WIRE_LOCATION_H
#define LIB_WIRE_LOCATION_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/wire/cause.h"

/* NULL if the body is well-formed, has no DTD and is within the limits of xml.h. */
const char *location_check(bool *encrypted, const char *text, size_t len);

#endif
