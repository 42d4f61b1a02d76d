/* application/vnd.3gpp.mcptt-location-info+xml (TS 24.379 F.3), which is relayed as it came. */
#ifndef LIB_WIRE_LOCATION_H
#define LIB_WIRE_LOCATION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "lib/wire/cause.h"

#define COORDINATE_MAX 0xffffff
#define POSITION_TEXT_SIZE 24

/* In the coding of TS 23.032 6.1. */
struct position {
	bool is_known;
	uint32_t latitude;
	uint32_t longitude;
};

/* NULL if the body is well-formed, has no DTD and is within the limits of xml.h. */
const char *location_check(bool *encrypted, const char *text, size_t len);
/* The CurrentCoordinate of a report. It is not known if it is absent or cannot be read. */
struct position location_position(const char *text, size_t len);

/* North and east are positive. */
double position_latitude_degrees(struct position position);
double position_longitude_degrees(struct position position);
/* "48.85800,2.29400", latitude first; "" if it is not known. Returns out. */
const char *position_format(struct position position, char out[POSITION_TEXT_SIZE]);
/* The reverse. It is not known if the text is anything else, or out of range. */
struct position position_parse(const char *text);

/* Appends an emergency report of a known position. */
void location_write(struct buf *out, struct position position);

#endif
