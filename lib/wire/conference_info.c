#include "lib/wire/conference_info.h"

#include <inttypes.h>

#include "lib/wire/xml.h"

void conference_info_begin(struct buf *out, const char *entity, uint32_t version)
{
	buf_add_text(out, XML_DECLARATION
		     "<conference-info xmlns=\"urn:ietf:params:xml:ns:conference-info\" entity=\"");
	xml_write_text(out, span_of(entity));
	buf_printf(out, "\" state=\"full\" version=\"%" PRIu32 "\"><users>", version);
}

void conference_info_add_user(struct buf *out, const char *entity)
{
	buf_add_text(out, "<user entity=\"");
	xml_write_text(out, span_of(entity));
	buf_add_text(out, "\"><endpoint entity=\"");
	xml_write_text(out, span_of(entity));
	buf_add_text(out, "\"><status>connected</status></endpoint></user>");
}

void conference_info_end(struct buf *out)
{
	buf_add_text(out, "</users></conference-info>");
}
