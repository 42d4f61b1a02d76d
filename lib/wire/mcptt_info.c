#include "lib/wire/mcptt_info.h"

#include <stdlib.h>

#include "lib/wire/xml.h"

#define NAMESPACE "urn:3gpp:ns:mcpttInfo:1.0"
#define MAX_KEPT_BYTES 16384

static const char repeated[] = "Repeated element in mcptt-info";

enum form {
	FORM_KEPT, /* relayed, not read */
	FORM_TOKEN,
	FORM_TEXT,
	FORM_URI,
	FORM_BOOLEAN
};

struct info_element {
	const char *name;
	enum form form;
	const char *wrapper; /* NULL for a plain value */
	size_t offset;
	size_t size;
};

#define MEMBER(name) offsetof(struct mcptt_info, name), sizeof(((struct mcptt_info *)NULL)->name)

/* The children of mcptt-Params in the schema's order, then those of its anyExt. */
static const struct info_element elements[] = {
	{ "mcptt-access-token", FORM_TOKEN, "mcpttString", MEMBER(access_token) },
	{ "session-type", FORM_TEXT, NULL, MEMBER(session_type) },
	{ "mcptt-request-uri", FORM_URI, "mcpttURI", MEMBER(request_uri) },
	{ "mcptt-calling-user-id", FORM_URI, "mcpttURI", MEMBER(calling_user_id) },
	{ "mcptt-called-party-id", FORM_URI, "mcpttURI", MEMBER(called_party_id) },
	{ "mcptt-calling-group-id", FORM_URI, "mcpttURI", MEMBER(calling_group_id) },
	{ .name = "required" },
	{ "emergency-ind", FORM_BOOLEAN, "mcpttBoolean", MEMBER(emergency) },
	{ "alert-ind", FORM_BOOLEAN, "mcpttBoolean", MEMBER(alert) },
	{ "imminentperil-ind", FORM_BOOLEAN, "mcpttBoolean", MEMBER(imminent_peril) },
	{ "broadcast-ind", FORM_BOOLEAN, NULL, MEMBER(broadcast) },
	{ "mc-org", FORM_TEXT, NULL, MEMBER(organization) },
	{ .name = "floor-state" },
	{ .name = "associated-group-id" },
	{ "originated-by", FORM_URI, "mcpttURI", MEMBER(originated_by) },
	{ .name = "MKFC-GKTPs" },
	{ "mcptt-client-id", FORM_TEXT, "mcpttString", MEMBER(client_id) },
	{ "alert-ind-rcvd", FORM_BOOLEAN, "mcpttBoolean", MEMBER(alert_received) },
	{ .name = "gw-mcptt-usage" },
	{ "emergency-ind-rcvd", FORM_BOOLEAN, "mcpttBoolean", MEMBER(emergency_received) },
	{ "multiple-devices-ind", FORM_BOOLEAN, "mcpttBoolean", MEMBER(multiple_devices) },
};

/* Places for kept elements: one for each of the table, then two for those that it lacks. */
enum {
	FIRST_EXTENSION = ARRAY_LEN(elements) - 2,
	PLACE_FOREIGN = ARRAY_LEN(elements),
	PLACE_EXTENSION,
	PLACES
};

struct mcptt_info_kept {
	size_t len;
	struct buf xml[PLACES];
};

struct reader {
	struct mcptt_info *info;
	bool seen[ARRAY_LEN(elements)];
};

static const struct info_element *find_element(const xmlNode *node)
{
	for (size_t i = 0; i < ARRAY_LEN(elements); i++)
		if (xml_is(node, elements[i].name))
			return &elements[i];
	return NULL;
}

/* A lax receiver might take such an element for the one that the server vouches for. */
static bool hides_known_element(xmlNode *node)
{
	for (xmlNode *c = xmlFirstElementChild(node); c; c = xmlNextElementSibling(c)) {
		const struct info_element *element = find_element(c);

		if ((element && element->form != FORM_KEPT) || hides_known_element(c))
			return true;
	}
	return false;
}

static const char *keep(struct mcptt_info *info, size_t place, xmlNode *node)
{
	bool is_empty = !xmlFirstElementChild(node) && !xml_text(node).len && !node->properties;

	if (is_empty || hides_known_element(node))
		return NULL;
	if (!info->kept && !(info->kept = calloc(1, sizeof(*info->kept))))
		return wire_out_of_memory;

	struct buf *xml = &info->kept->xml[place];
	size_t before = xml->len;

	xml_write_element(xml, node, NAMESPACE);
	if (xml->failed)
		return wire_out_of_memory;
	info->kept->len += xml->len - before;
	return info->kept->len > MAX_KEPT_BYTES ? "Too many extensions in mcptt-info" : NULL;
}

static const char *read_boolean(enum indicator *indicator, struct span value)
{
	enum indicator before = *indicator;

	if (span_is(value, "true") || span_is(value, "1"))
		*indicator = IND_TRUE;
	else if (span_is(value, "false") || span_is(value, "0"))
		*indicator = IND_FALSE;
	else
		return "Bad boolean in mcptt-info";
	return before == IND_ABSENT || before == *indicator ? NULL : repeated;
}

static const char *read_value(struct mcptt_info *info, const struct info_element *element,
			      xmlNode *node)
{
	xmlNode *wrapper = xmlFirstElementChild(node);
	struct span value = xml_text(wrapper ? wrapper : node);
	void *member = (char *)info + element->offset;
	char uri[4 * URI_SIZE];

	if (!value.len)
		return NULL;
	switch (element->form) {
	case FORM_TOKEN:
		info->access_token = strndup(value.data, value.len);
		return info->access_token ? NULL : wire_out_of_memory;
	case FORM_URI:
		if (!span_copy(uri, sizeof(uri), value) || uri_normalize(member, uri) != 0)
			return "Bad URI in mcptt-info";
		return NULL;
	case FORM_BOOLEAN:
		return read_boolean(member, value);
	default:
		return span_copy(member, element->size, value) ? NULL
							       : "Value too long in mcptt-info";
	}
}

static size_t place_of_unknown(const xmlNode *node)
{
	bool foreign = node->ns && !xmlStrEqual(node->ns->href, (const xmlChar *)NAMESPACE);

	return foreign && !xml_is(node->parent, "anyExt") ? PLACE_FOREIGN : PLACE_EXTENSION;
}

static const char *read_element(struct reader *reader, xmlNode *node)
{
	const struct info_element *element = find_element(node);

	if (reader->info->encrypted && xml_has_encrypted(node))
		return NULL;
	if (!element)
		return keep(reader->info, place_of_unknown(node), node);

	size_t place = (size_t)(element - elements);

	/* A boolean may be repeated with the same value: MCOP writes alert-ind twice. */
	if (reader->seen[place] && element->form != FORM_BOOLEAN)
		return repeated;
	reader->seen[place] = true;
	if (element->form == FORM_KEPT)
		return keep(reader->info, place, node);
	return read_value(reader->info, element, node);
}

/* Senders differ on what goes in which container, so all are read alike. */
static const char *read_container(struct reader *reader, xmlNode *container)
{
	const char *cause = NULL;

	for (xmlNode *node = xmlFirstElementChild(container); node && !cause;
	     node = xmlNextElementSibling(node)) {
		if (xml_is(node, "mcptt-Params") || xml_is(node, "anyExt"))
			cause = read_container(reader, node);
		else
			cause = read_element(reader, node);
	}
	return cause;
}

const char *mcptt_info_parse(struct mcptt_info *info, const char *text, size_t len)
{
	xmlNode *root;
	const char *cause = xml_parse(&root, text, len);

	*info = (struct mcptt_info){ 0 };
	if (cause)
		return cause;
	info->encrypted = xml_has_encrypted(root);
	if (xml_is(root, "mcpttinfo"))
		cause = read_container(&(struct reader){ .info = info }, root);
	else if (!info->encrypted)
		cause = "XML root is not mcpttinfo";
	xml_free(root);
	if (cause)
		mcptt_info_free(info);
	return cause;
}

void mcptt_info_drop_kept(struct mcptt_info *info, const char *name)
{
	for (size_t i = 0; info->kept && i < ARRAY_LEN(elements); i++) {
		if (strcmp(elements[i].name, name) == 0)
			buf_free(&info->kept->xml[i]);
	}
}

void mcptt_info_free(struct mcptt_info *info)
{
	char *token = (char *)info->access_token;

	if (token)
		explicit_bzero(token, strlen(token));
	free(token);
	for (size_t i = 0; info->kept && i < PLACES; i++)
		buf_free(&info->kept->xml[i]);
	free(info->kept);
	*info = (struct mcptt_info){ 0 };
}

static struct span value_of(const struct mcptt_info *info, const struct info_element *element)
{
	static const char *const booleans[] = { [IND_FALSE] = "false", [IND_TRUE] = "true" };
	const void *member = (const char *)info + element->offset;

	switch (element->form) {
	case FORM_KEPT:
		return span_of("");
	case FORM_TOKEN:
		return span_of(info->access_token);
	case FORM_BOOLEAN:
		return span_of(booleans[*(const enum indicator *)member]);
	default:
		return span_trim(span_of(member));
	}
}

static void write_kept(struct buf *out, const struct mcptt_info *info, size_t place)
{
	if (info->kept)
		buf_add(out, info->kept->xml[place].data, info->kept->xml[place].len);
}

static void write_value(struct buf *out, const struct info_element *element, struct span value)
{
	if (element->wrapper) {
		buf_printf(out, "<%s type=\"Normal\"><%s>", element->name, element->wrapper);
		xml_write_text(out, value);
		buf_printf(out, "</%s></%s>", element->wrapper, element->name);
	} else {
		buf_printf(out, "<%s>", element->name);
		xml_write_text(out, value);
		buf_printf(out, "</%s>", element->name);
	}
}

static void write_element(struct buf *out, const struct mcptt_info *info, size_t place)
{
	struct span value = value_of(info, &elements[place]);

	if (value.len)
		write_value(out, &elements[place], value);
	else
		write_kept(out, info, place);
}

static bool has_extensions(const struct mcptt_info *info)
{
	for (size_t place = FIRST_EXTENSION; place < ARRAY_LEN(elements); place++)
		if (value_of(info, &elements[place]).len)
			return true;
	return info->non_acknowledged_count || (info->kept && info->kept->xml[PLACE_EXTENSION].len);
}

static void write_extensions(struct buf *out, const struct mcptt_info *info)
{
	static const struct info_element non_acknowledged = { .name = "non-acknowledged-user",
							      .wrapper = "mcpttURI" };

	buf_add_text(out, "<anyExt>");
	for (size_t i = 0; i < info->non_acknowledged_count; i++)
		write_value(out, &non_acknowledged, span_of(info->non_acknowledged[i]));
	for (size_t place = FIRST_EXTENSION; place < ARRAY_LEN(elements); place++)
		write_element(out, info, place);
	write_kept(out, info, PLACE_EXTENSION);
	buf_add_text(out, "</anyExt>");
}

void mcptt_info_write(struct buf *out, const struct mcptt_info *info)
{
	buf_add_text(out, XML_DECLARATION "<mcpttinfo xmlns=\"" NAMESPACE "\"><mcptt-Params>");
	for (size_t place = 0; place < FIRST_EXTENSION; place++)
		write_element(out, info, place);
	write_kept(out, info, PLACE_FOREIGN);
	if (has_extensions(info))
		write_extensions(out, info);
	buf_add_text(out, "</mcptt-Params></mcpttinfo>");
}
