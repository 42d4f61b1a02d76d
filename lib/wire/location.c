#include "lib/wire/location.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "lib/base/text.h"
#include "lib/wire/xml.h"

#define SIGN_BIT 0x800000

const char *location_check(bool *encrypted, const char *text, size_t len)
{
	xmlNode *root;
	const char *cause = xml_parse(&root, text, len);

	*encrypted = false;
	if (cause)
		return cause;
	*encrypted = xml_has_encrypted(root);
	xml_free(root);
	return NULL;
}

/* Release 13 has the number in the element itself, and later releases in <threebytes>. */
static bool read_coordinate(uint32_t *coordinate, xmlNode *point, const char *name)
{
	xmlNode *element = xml_child(point, name);
	xmlNode *wrapper = xml_child(element, "threebytes");
	uint64_t value;

	if (!span_to_uint(xml_text(wrapper ? wrapper : element), COORDINATE_MAX, &value))
		return false;
	*coordinate = (uint32_t)value;
	return true;
}

struct position location_position(const char *text, size_t len)
{
	struct position position = { 0 };
	xmlNode *root;

	if (xml_parse(&root, text, len))
		return position;

	xmlNode *point = xml_child(xml_child(xml_child(root, "Report"), "CurrentLocation"),
				   "CurrentCoordinate");

	position.is_known = read_coordinate(&position.latitude, point, "latitude") &&
			    read_coordinate(&position.longitude, point, "longitude");
	xml_free(root);
	return position;
}

/* A sign bit, then the magnitude. */
double position_latitude_degrees(struct position position)
{
	int32_t magnitude = (int32_t)(position.latitude % SIGN_BIT);

	return (position.latitude & SIGN_BIT ? -magnitude : magnitude) * 90.0 / SIGN_BIT;
}

/* Two's complement. */
double position_longitude_degrees(struct position position)
{
	return ((int32_t)(position.longitude ^ SIGN_BIT) - SIGN_BIT) * 180.0 / SIGN_BIT;
}

const char *position_format(struct position position, char out[POSITION_TEXT_SIZE])
{
	*out = '\0';
	if (position.is_known)
		text_format(out, POSITION_TEXT_SIZE, "%.5f,%.5f",
			    position_latitude_degrees(position),
			    position_longitude_degrees(position));
	return out;
}

/* Returns what follows the number, or NULL. */
static const char *parse_degrees(double *degrees, const char *text, double limit)
{
	char *end;

	*degrees = strtod(text, &end);
	return end != text && fabs(*degrees) <= limit ? end : NULL;
}

struct position position_parse(const char *text)
{
	double north;
	double east;

	text = parse_degrees(&north, text, 90);
	text = text && *text == ',' ? parse_degrees(&east, text + 1, 180) : NULL;
	if (!text || *text)
		return (struct position){ 0 };

	uint32_t magnitude = (uint32_t)fmin(fabs(north) * SIGN_BIT / 90, SIGN_BIT - 1);

	return (struct position){
		.is_known = true,
		.latitude = magnitude | (north < 0 ? SIGN_BIT : 0),
		.longitude = (uint32_t)(int32_t)floor(east * SIGN_BIT / 180) & COORDINATE_MAX,
	};
}

void location_write(struct buf *out, struct position position)
{
	buf_printf(out,
		   XML_DECLARATION
		   "<location-info xmlns=\"urn:3gpp:ns:mcpttLocationInfo:1.0\">"
		   "<Report ReportType=\"Emergency\"><CurrentLocation><CurrentCoordinate>"
		   "<longitude><threebytes>%" PRIu32 "</threebytes></longitude>"
		   "<latitude><threebytes>%" PRIu32 "</threebytes></latitude>"
		   "</CurrentCoordinate></CurrentLocation></Report></location-info>",
		   position.longitude, position.latitude);
}
