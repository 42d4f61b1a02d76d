#include "lib/wire/pidf.h"

#include <stdlib.h>
#include <time.h>

#include "lib/wire/xml.h"

#define PIDF_NAMESPACE "urn:ietf:params:xml:ns:pidf"
#define DATE_TIME "%Y-%m-%dT%H:%M:%S"
#define DATE_TIME_SIZE 64

const char *const pidf_status_names[] = {
	[PIDF_NO_STATUS] = "",
	[PIDF_AFFILIATING] = "affiliating",
	[PIDF_AFFILIATED] = "affiliated",
	[PIDF_DEAFFILIATING] = "deaffiliating",
};

static void read_uri(char out[URI_SIZE], struct span value)
{
	char text[4 * URI_SIZE];

	if (!span_copy(text, sizeof(text), value) || uri_normalize(out, text) != 0)
		out[0] = '\0';
}

/* A client ID is a UUID URN, in which case does not matter (RFC 4122 3). */
static bool are_same_id(struct span id, const char *wanted)
{
	char uri[URI_SIZE];
	char wanted_uri[URI_SIZE];

	read_uri(uri, id);
	read_uri(wanted_uri, span_of(wanted));
	return *uri ? strcmp(uri, wanted_uri) == 0 : span_is(id, wanted);
}

bool pidf_tuple_is(const struct pidf *pidf, const char *tuple_id)
{
	return pidf->has_tuple && are_same_id(span_of(pidf->tuple_id), tuple_id);
}

const struct pidf_affiliation *pidf_find_client(const struct pidf *pidf, const char *client_id)
{
	for (size_t i = 0; i < pidf->count; i++) {
		if (*client_id && strcmp(pidf->affiliations[i].client, client_id) == 0)
			return &pidf->affiliations[i];
	}
	return NULL;
}

/* xs:dateTime. One without a zone is taken as UTC. */
static int64_t read_time(struct span value)
{
	char text[DATE_TIME_SIZE];
	struct tm parts = { 0 };
	struct tm zone = { 0 };
	const char *rest =
		span_copy(text, sizeof(text), value) ? strptime(text, DATE_TIME, &parts) : NULL;

	if (!rest)
		return 0;
	rest += strspn(rest, ".0123456789");
	if (*rest && !strptime(rest, "%z", &zone))
		return 0;

	int64_t seconds = (int64_t)timegm(&parts) - zone.tm_gmtoff;

	return seconds > 0 ? seconds : 0;
}

static void read_affiliation(struct pidf_affiliation *affiliation, const xmlNode *element)
{
	*affiliation = (struct pidf_affiliation){ .expires_s = read_time(
							  xml_attribute(element, "expires")) };
	read_uri(affiliation->group, xml_attribute(element, "group"));
	span_copy(affiliation->client, URI_SIZE, xml_attribute(element, "client"));
	for (int i = PIDF_AFFILIATING; i <= PIDF_DEAFFILIATING; i++) {
		if (span_is(xml_attribute(element, "status"), pidf_status_names[i]))
			affiliation->status = (enum pidf_status)i;
	}
}

static const char *read_tuple(struct pidf *pidf, xmlNode *tuple)
{
	xmlNode *status = xml_child(tuple, "status");
	size_t room = status ? xmlChildElementCount(status) : 0;

	pidf->has_tuple = true;
	if (!span_copy(pidf->tuple_id, URI_SIZE, xml_attribute(tuple, "id")))
		return "Tuple ID Too Long";
	if (!room)
		return NULL;
	if (!(pidf->affiliations = calloc(room, sizeof(*pidf->affiliations))))
		return wire_out_of_memory;
	for (xmlNode *e = xmlFirstElementChild(status); e; e = xmlNextElementSibling(e)) {
		struct pidf_affiliation *next = &pidf->affiliations[pidf->count];

		if (!xml_is(e, "affiliation"))
			continue;
		read_affiliation(next, e);
		pidf->count += *next->group || *next->client;
	}
	return NULL;
}

static const char *read_presence(struct pidf *pidf, xmlNode *root, const char *tuple_id)
{
	xmlNode *tuple = xml_child(root, "tuple");

	read_uri(pidf->entity, xml_attribute(root, "entity"));
	if (!span_copy(pidf->p_id, sizeof(pidf->p_id), xml_text(xml_child(root, "p-id"))))
		return "p-id Too Long";
	for (xmlNode *e = tuple; e && tuple_id; e = xmlNextElementSibling(e)) {
		if (xml_is(e, "tuple") && are_same_id(xml_attribute(e, "id"), tuple_id))
			return read_tuple(pidf, e);
	}
	return tuple ? read_tuple(pidf, tuple) : NULL;
}

const char *pidf_parse(struct pidf *pidf, const char *tuple_id, const char *text, size_t len)
{
	xmlNode *root;
	const char *cause = xml_parse(&root, text, len);

	*pidf = (struct pidf){ 0 };
	if (cause)
		return cause;
	pidf->encrypted = xml_has_encrypted(root);
	cause = xml_is(root, "presence") ? read_presence(pidf, root, tuple_id)
					 : "XML root is not presence";
	xml_free(root);
	if (cause)
		pidf_free(pidf);
	return cause;
}

void pidf_free(struct pidf *pidf)
{
	free(pidf->affiliations);
	*pidf = (struct pidf){ 0 };
}

static void add_attribute(struct buf *out, const char *name, const char *value)
{
	buf_printf(out, " %s=\"", name);
	xml_write_text(out, span_of(value));
	buf_add_text(out, "\"");
}

void pidf_begin(struct buf *out, const char *entity)
{
	buf_add_text(out, XML_DECLARATION "<presence xmlns=\"" PIDF_NAMESPACE "\""
					  " xmlns:mcpttPI10=\"urn:3gpp:ns:mcpttPresInfo:1.0\"");
	add_attribute(out, "entity", entity);
	buf_add_text(out, ">");
}

void pidf_begin_tuple(struct buf *out, const char *id)
{
	buf_add_text(out, "<tuple");
	add_attribute(out, "id", id);
	buf_add_text(out, "><status>");
}

void pidf_add_group(struct buf *out, const char *group_id, enum pidf_status status)
{
	buf_add_text(out, "<mcpttPI10:affiliation");
	add_attribute(out, "group", group_id);
	if (status != PIDF_NO_STATUS)
		add_attribute(out, "status", pidf_status_names[status]);
	buf_add_text(out, "/>");
}

void pidf_add_client(struct buf *out, const char *client_id, int64_t expires_s)
{
	char text[DATE_TIME_SIZE];
	struct tm parts;

	buf_add_text(out, "<mcpttPI10:affiliation");
	add_attribute(out, "client", client_id);
	if (expires_s && gmtime_r(&(time_t){ (time_t)expires_s }, &parts) &&
	    strftime(text, sizeof(text), DATE_TIME "Z", &parts))
		add_attribute(out, "expires", text);
	buf_add_text(out, "/>");
}

void pidf_end_tuple(struct buf *out)
{
	buf_add_text(out, "</status></tuple>");
}

void pidf_end(struct buf *out, const char *p_id)
{
	if (p_id && *p_id) {
		buf_add_text(out, "<mcpttPI10:p-id>");
		xml_write_text(out, span_of(p_id));
		buf_add_text(out, "</mcpttPI10:p-id>");
	}
	buf_add_text(out, "</presence>");
}

/* The one expression that TS 24.379 9.3.2 has: //pidf:presence/pidf:tuple[@id="ID"]. */
static void read_path(char tuple_id[URI_SIZE], struct span path)
{
	span_cut(&path, '[');
	path = span_trim(path);
	if (!span_skip(&path, "@id"))
		return;
	span_cut(&path, '=');
	path = span_trim(path);
	if (span_skip(&path, "\""))
		span_copy(tuple_id, URI_SIZE, span_cut(&path, '"'));
	else if (span_skip(&path, "'"))
		span_copy(tuple_id, URI_SIZE, span_cut(&path, '\''));
}

const char *pidf_filter_parse(char tuple_id[URI_SIZE], const char *text, size_t len)
{
	xmlNode *root;
	const char *cause = xml_parse(&root, text, len);

	tuple_id[0] = '\0';
	if (cause)
		return cause;
	if (xml_is(root, "filter-set"))
		read_path(tuple_id, xml_text(xml_child(xml_child(xml_child(root, "filter"), "what"),
						       "include")));
	else
		cause = "XML root is not filter-set";
	xml_free(root);
	return cause;
}

void pidf_filter_write(struct buf *out, const char *tuple_id)
{
	buf_add_text(out, XML_DECLARATION
		     "<filter-set xmlns=\"urn:ietf:params:xml:ns:simple-filter\"><ns-bindings>"
		     "<ns-binding prefix=\"pidf\" urn=\"" PIDF_NAMESPACE "\"/></ns-bindings>"
		     "<filter id=\"tuple\"><what><include>//pidf:presence/pidf:tuple[@id=\"");
	xml_write_text(out, span_of(tuple_id));
	buf_add_text(out, "\"]</include></what></filter></filter-set>");
}
