#include "lib/wire/resource_lists.h"

#include "lib/wire/xml.h"

static void read_entry(struct resource_lists *lists, const xmlNode *entry)
{
	static const char key_id[] = ";key-id=";
	struct span value = xml_attribute(entry, "uri");
	char uri[4 * URI_SIZE];

	/* An encrypted attribute keeps the shape of a SIP URI (TS 24.379 6.6). */
	if (memmem(value.data, value.len, key_id, strlen(key_id)))
		lists->encrypted = true;
	else if (!lists->count &&
		 (!span_copy(uri, sizeof(uri), value) || uri_normalize(lists->first, uri) != 0))
		lists->first[0] = '\0';
	lists->count++;
}

static void read_list(struct resource_lists *lists, xmlNode *list)
{
	for (xmlNode *item = xmlFirstElementChild(list); item; item = xmlNextElementSibling(item)) {
		if (xml_is(item, "list"))
			read_list(lists, item);
		else if (xml_is(item, "entry"))
			read_entry(lists, item);
		else if (xml_is(item, "entry-ref") || xml_is(item, "external"))
			lists->count++;
	}
}

const char *resource_lists_parse(struct resource_lists *lists, const char *text, size_t len)
{
	xmlNode *root;
	const char *cause = xml_parse(&root, text, len);

	*lists = (struct resource_lists){ 0 };
	if (cause)
		return cause;
	lists->encrypted = xml_has_encrypted(root);
	if (xml_is(root, "resource-lists"))
		read_list(lists, root);
	else if (!lists->encrypted)
		cause = "XML root is not resource-lists";
	xml_free(root);
	return cause;
}

void resource_lists_write(struct buf *out, const char *uri)
{
	buf_add_text(out, XML_DECLARATION
		     "<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\">"
		     "<list><entry uri=\"");
	xml_write_text(out, span_of(uri));
	buf_add_text(out, "\"/></list></resource-lists>");
}
