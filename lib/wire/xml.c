#include "lib/wire/xml.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <libxml/parserInternals.h>
#include <pthread.h>

#include "lib/base/text.h"

/* Entities are substituted because only the predefined ones exist: a DTD stops the parser. */
#define OPTIONS                                                                                    \
	(XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING | XML_PARSE_NOCDATA |           \
	 XML_PARSE_NOENT | XML_PARSE_IGNORE_ENC | XML_PARSE_COMPACT)

struct guard {
	const char *cause;
	unsigned elements;
};

static void ignore_error(void *context UNUSED, xmlError *error UNUSED)
{
}

static void stop(xmlParserCtxt *parser, const char *cause)
{
	struct guard *guard = parser->_private;

	guard->cause = cause;
	xmlStopParser(parser);
}

static void refuse_dtd(void *parser, const xmlChar *name UNUSED, const xmlChar *public_id UNUSED,
		       const xmlChar *system_id UNUSED)
{
	stop(parser, "DTD in XML body");
}

static void start_element(void *context, const xmlChar *name, const xmlChar *prefix,
			  const xmlChar *uri, int namespace_count, const xmlChar **namespaces,
			  int attribute_count, int defaulted_count, const xmlChar **attributes)
{
	xmlParserCtxt *parser = context;
	struct guard *guard = parser->_private;

	if (parser->nodeNr >= XML_BODY_MAX_DEPTH)
		stop(parser, "XML is nested too deeply");
	else if (++guard->elements > XML_BODY_MAX_ELEMENTS)
		stop(parser, "Too many XML elements");
	else
		xmlSAX2StartElementNs(parser, name, prefix, uri, namespace_count, namespaces,
				      attribute_count, defaulted_count, attributes);
}

static size_t count_attributes(struct span rest)
{
	size_t count = 0;

	while (rest.len) {
		span_cut(&rest, '=');
		rest = span_trim(rest);
		count += rest.len && (rest.data[0] == '"' || rest.data[0] == '\'');
	}
	return count;
}

static bool is_utf8_without_nul(struct span text)
{
	size_t len;

	for (size_t at = 0; at < text.len; at += len) {
		unsigned char c = (unsigned char)text.data[at];

		len = c < 0x80 ? 1 : text_utf8_char_len(text.data + at, text.len - at);
		if (!c || !len)
			return false;
	}
	return true;
}

static const char *check_bytes(struct span body)
{
	if (!body.len)
		return "XML body is empty";
	/* libxml2 guesses other encodings from the first octets; none of them passes here. */
	if (!is_utf8_without_nul(body))
		return "XML body is not UTF-8";
	if (body.data[0] != '<')
		return "XML is not well-formed";
	return count_attributes(body) > XML_BODY_MAX_ATTRIBUTES ? "Too many XML attributes" : NULL;
}

static const char *run_parser(xmlParserCtxt *parser)
{
	struct guard guard = { 0 };

	xmlCtxtUseOptions(parser, OPTIONS);
	parser->_private = &guard;
	parser->sax->internalSubset = refuse_dtd;
	parser->sax->startElementNs = start_element;
	/* Without these nodes, the text on both sides of one is joined. */
	parser->sax->comment = NULL;
	parser->sax->processingInstruction = NULL;
	xmlParseDocument(parser);
	parser->_private = NULL;
	if (guard.cause)
		return guard.cause;
	if (parser->errNo == XML_ERR_NO_MEMORY)
		return wire_out_of_memory;
	if (!parser->wellFormed || !xmlDocGetRootElement(parser->myDoc))
		return "XML is not well-formed";
	return NULL;
}

const char *xml_parse(xmlNode **rootp, const char *text, size_t len)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	if (len > XML_BODY_MAX_BYTES)
		return "XML body is too large";

	struct span body = { len ? text : "", len };

	span_skip(&body, "\xef\xbb\xbf");
	body = span_trim(body);

	const char *cause = check_bytes(body);

	if (cause)
		return cause;
	pthread_once(&once, xmlInitParser);
	xmlSetStructuredErrorFunc(NULL, ignore_error); /* a setting of the calling thread */

	xmlParserCtxt *parser = xmlCreateMemoryParserCtxt(body.data, (int)body.len);

	if (!parser)
		return wire_out_of_memory;
	cause = run_parser(parser);
	if (cause)
		xmlFreeDoc(parser->myDoc);
	else
		*rootp = xmlDocGetRootElement(parser->myDoc);
	xmlFreeParserCtxt(parser);
	return cause;
}

void xml_free(xmlNode *root)
{
	xmlFreeDoc(root->doc);
}

/* libxml2 leaves a prefix that was never declared in the name. */
static const char *local_name_of(const xmlChar *name)
{
	const char *colon = strrchr((const char *)name, ':');

	return colon ? colon + 1 : (const char *)name;
}

bool xml_is(const xmlNode *element, const char *local_name)
{
	return strcasecmp(local_name_of(element->name), local_name) == 0;
}

xmlNode *xml_child(xmlNode *parent, const char *local_name)
{
	for (xmlNode *child = xmlFirstElementChild(parent); child;
	     child = xmlNextElementSibling(child))
		if (xml_is(child, local_name))
			return child;
	return NULL;
}

static struct span first_text(const xmlNode *node)
{
	while (node && node->type != XML_TEXT_NODE)
		node = node->next;
	return span_of(node ? (const char *)node->content : NULL);
}

struct span xml_text(const xmlNode *element)
{
	return span_trim(first_text(element ? element->children : NULL));
}

struct span xml_attribute(const xmlNode *element, const char *local_name)
{
	for (const xmlAttr *a = element ? element->properties : NULL; a; a = a->next)
		if (strcmp(local_name_of(a->name), local_name) == 0)
			return span_trim(first_text(a->children));
	return span_of("");
}

bool xml_has_encrypted(xmlNode *element)
{
	if (xml_is(element, "EncryptedData") ||
	    span_is(xml_attribute(element, "type"), "Encrypted"))
		return true;
	for (xmlNode *child = xmlFirstElementChild(element); child;
	     child = xmlNextElementSibling(child))
		if (xml_has_encrypted(child))
			return true;
	return false;
}

/* What stands for the character at the front of text, or NULL if it stands for itself. */
static const char *escape_of(struct span text, size_t char_len)
{
	static const char *const escapes[] = {
		['\t'] = "&#9;", ['\n'] = "&#10;", ['\r'] = "&#13;", ['"'] = "&quot;",
		['&'] = "&amp;", ['<'] = "&lt;",   ['>'] = "&gt;",
	};
	unsigned char c = (unsigned char)text.data[0];

	if (c < ARRAY_LEN(escapes) && escapes[c])
		return escapes[c];
	if (!char_len || c < ' ' ||
	    (c == 0xef && (span_skip(&text, "\xef\xbf\xbe") || span_skip(&text, "\xef\xbf\xbf"))))
		return "\xef\xbf\xbd";
	return NULL;
}

void xml_write_text(struct buf *out, struct span text)
{
	size_t written = 0;

	for (size_t at = 0; at < text.len;) {
		struct span rest = { text.data + at, text.len - at };
		size_t char_len = text_utf8_char_len(rest.data, rest.len);
		const char *escape = escape_of(rest, char_len);
		size_t next = at + (char_len ? char_len : 1);

		if (escape) {
			buf_add(out, text.data + written, at - written);
			buf_add_text(out, escape);
			written = next;
		}
		at = next;
	}
	buf_add(out, text.data + written, text.len - written);
}

static void write_quoted(struct buf *out, struct span value)
{
	buf_add_text(out, "=\"");
	xml_write_text(out, value);
	buf_add_text(out, "\"");
}

/* Each attribute in a namespace declares a prefix of its own, so no two can clash. */
static void write_attributes(struct buf *out, const xmlNode *element)
{
	unsigned prefixes = 0;

	for (const xmlAttr *a = element->properties; a && out->len <= XML_BODY_MAX_BYTES;
	     a = a->next) {
		if (strchr((const char *)a->name, ':'))
			continue;
		if (!a->ns) {
			buf_add_text(out, " ");
		} else if (xmlStrEqual(a->ns->href, XML_XML_NAMESPACE)) {
			buf_add_text(out, " xml:");
		} else {
			buf_printf(out, " xmlns:a%u", ++prefixes);
			write_quoted(out, span_of((const char *)a->ns->href));
			buf_printf(out, " a%u:", prefixes);
		}
		buf_add_text(out, (const char *)a->name);
		write_quoted(out, first_text(a->children));
	}
}

void xml_write_element(struct buf *out, const xmlNode *element, const char *default_namespace)
{
	const char *name = (const char *)element->name;
	const char *uri = element->ns && element->ns->href ? (const char *)element->ns->href : "";

	/* Namespaces are repeated, so output can far outgrow input. */
	if (strchr(name, ':') || out->len > XML_BODY_MAX_BYTES)
		return;
	buf_printf(out, "<%s", name);
	if (uri[0] && strcmp(uri, default_namespace) != 0) {
		buf_add_text(out, " xmlns");
		write_quoted(out, span_of(uri));
		default_namespace = uri;
	}
	write_attributes(out, element);
	buf_add_text(out, ">");
	for (const xmlNode *child = element->children; child; child = child->next) {
		if (child->type == XML_ELEMENT_NODE)
			xml_write_element(out, child, default_namespace);
		else if (!xmlIsBlankNode(child))
			xml_write_text(out, span_of((const char *)child->content));
	}
	buf_printf(out, "</%s>", name);
}
