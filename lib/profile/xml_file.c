#include "lib/profile/xml_file.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <libxml/parser.h>

#include "lib/base/text.h"
#include "lib/json/file.h"

void xml_file_fail(struct xml_file *file, const xmlNode *node, const char *format, ...)
{
	char message[2 * XML_VALUE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	error_start_line(file->error);
	buf_printf(file->error, "%s: line %ld: <%s>: %s", file->name, xmlGetLineNo(node),
		   (const char *)node->name, message);
	file->err = EINVAL;
}

void xml_file_check_memory(struct xml_file *file, int failed)
{
	if (failed && file->err != ENOMEM) {
		error_start_line(file->error);
		buf_printf(file->error, "%s: out of memory", file->name);
		file->err = ENOMEM;
	}
}

void xml_file_note(struct xml_file *file, const char *format, ...)
{
	char line[2 * XML_VALUE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	if (!text_list_contains(file->notes, line))
		xml_file_check_memory(file, text_list_add(file->notes, line));
}

bool xml_file_is(const xmlNode *node, const char *name)
{
	return strcmp((const char *)node->name, name) == 0;
}

/* Takes the text. */
static const char *collapse(xmlChar *text, char out[XML_VALUE_SIZE])
{
	char *rest = NULL;
	size_t len = 0;

	out[0] = '\0';
	for (char *word = text ? strtok_r((char *)text, " \t\r\n", &rest) : NULL; word;
	     word = strtok_r(NULL, " \t\r\n", &rest)) {
		text_format(out + len, XML_VALUE_SIZE - len, "%s%s", len > 0 ? " " : "", word);
		len += strlen(out + len);
	}
	xmlFree(text);
	return out;
}

const char *xml_file_attribute(const xmlNode *node, const char *name, char out[XML_VALUE_SIZE])
{
	return collapse(xmlGetProp(node, (const xmlChar *)name), out);
}

const char *xml_file_content(const xmlNode *node, char out[XML_VALUE_SIZE])
{
	return collapse(xmlNodeGetContent(node), out);
}

json_t *xml_file_parse_text(struct xml_file *file, const xmlNode *node,
			    const struct text_type *type, const char *text)
{
	char *value = NULL;

	if (type->parse(text, NULL, &value) != 0) {
		xml_file_fail(file, node, "expected %s, but found \"%s\"", type->expected, text);
		return NULL;
	}

	json_t *json = json_string(value);

	xml_file_check_memory(file, !json);
	free(value);
	return json;
}

bool xml_file_boolean(struct xml_file *file, const xmlNode *node)
{
	char text[XML_VALUE_SIZE];

	collapse(xmlNodeGetContent(node), text);
	if (strcmp(text, "true") == 0 || strcmp(text, "1") == 0)
		return true;
	if (strcmp(text, "false") != 0 && strcmp(text, "0") != 0)
		xml_file_fail(file, node, "expected true or false, but found \"%s\"", text);
	return false;
}

static void keep_first_fault(void *context, xmlError *fault)
{
	struct xml_file *file = ((xmlParserCtxt *)context)->_private;

	if (file->err || fault->level < XML_ERR_ERROR)
		return;
	error_start_line(file->error);
	buf_printf(file->error, "%s: line %d: expected well-formed XML: %.*s", file->name,
		   fault->line, (int)strcspn(fault->message, "\n"), fault->message);
	file->err = EINVAL;
}

/*
 * Editors change the encoding and leave the declaration, so bytes that are valid Unicode are taken
 * as that. The declaration decides only for the rest, which are in a legacy code page.
 */
xmlDoc *xml_file_parse(struct xml_file *file, const struct buf *bytes)
{
	int options = XML_PARSE_NONET | XML_PARSE_BIG_LINES;
	xmlParserCtxt *parser = xmlNewParserCtxt();
	struct buf text = { 0 };
	struct buf ignored = { 0 };
	xmlDoc *document = NULL;

	buf_add(&text, bytes->data, bytes->len);
	if (parser && !text.failed) {
		parser->_private = file;
		parser->sax->serror = keep_first_fault;
		if (file_decode(file->name, &text, &ignored) == 0) {
			size_t blank = strspn(buf_text(&text), " \t\r\n");

			document = xmlCtxtReadMemory(parser, text.data + blank,
						     (int)(text.len - blank), NULL, "UTF-8",
						     options | XML_PARSE_IGNORE_ENC);
		} else {
			document = xmlCtxtReadMemory(parser, bytes->data, (int)bytes->len, NULL,
						     NULL, options);
		}
	}
	xml_file_check_memory(file, !document && !file->err);
	if (!file->err && document && document->intSubset)
		xml_file_fail(file, xmlDocGetRootElement(document),
			      "expected a document without a DOCTYPE");
	xmlFreeParserCtxt(parser);
	buf_free(&text);
	buf_free(&ignored);
	return document;
}
