#include "lib/profile/xml.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <libxml/parser.h>

#include "lib/base/text.h"
#include "lib/json/file.h"
#include "lib/json/types.h"
#include "lib/profile/keys.h"

#define PROFILE_NAMESPACE "urn:3gpp:mcptt:user-profile:1.0"
#define POLICY_NAMESPACE "urn:ietf:params:xml:ns:common-policy"
#define RIGHT_PREFIX "ruleset/rule/actions/allow-"
#define PATH_SIZE 512
#define VALUE_SIZE 1024

struct xml_import {
	const char *name;
	json_t *user;
	struct text_list *unused;
	struct buf *error;
	int err;
};

/* An element that is used. Its path leaves out anyExt, which only marks later releases. */
struct profile_element {
	const char *path;
	const char *key;
	void (*read)(struct xml_import *import, const xmlNode *node, const char *key);
};

static void PRINTF_LIKE(3, 4)
	fail(struct xml_import *import, const xmlNode *node, const char *format, ...)
{
	char message[2 * VALUE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	error_start_line(import->error);
	buf_printf(import->error, "%s: line %ld: <%s>: %s", import->name, xmlGetLineNo(node),
		   (const char *)node->name, message);
	import->err = EINVAL;
}

static void check_memory(struct xml_import *import, int failed)
{
	if (failed && import->err != ENOMEM) {
		error_start_line(import->error);
		buf_printf(import->error, "%s: out of memory", import->name);
		import->err = ENOMEM;
	}
}

static bool is_named(const xmlNode *node, const char *name)
{
	return strcmp((const char *)node->name, name) == 0;
}

static bool has_namespace(const xmlNode *node, const char *uri)
{
	return node->ns && xmlStrEqual(node->ns->href, (const xmlChar *)uri);
}

/* Takes the text, and returns it with each run of white space made one space, as XML Schema does.
 */
static const char *collapse(xmlChar *text, char out[VALUE_SIZE])
{
	char *rest = NULL;
	size_t len = 0;

	out[0] = '\0';
	for (char *word = text ? strtok_r((char *)text, " \t\r\n", &rest) : NULL; word;
	     word = strtok_r(NULL, " \t\r\n", &rest)) {
		text_format(out + len, VALUE_SIZE - len, "%s%s", len > 0 ? " " : "", word);
		len += strlen(out + len);
	}
	xmlFree(text);
	return out;
}

static const char *attribute(const xmlNode *node, const char *name, char out[VALUE_SIZE])
{
	return collapse(xmlGetProp(node, (const xmlChar *)name), out);
}

static json_t *parse_text(struct xml_import *import, const xmlNode *node,
			  const struct text_type *type, const char *text)
{
	char *value = NULL;

	if (type->parse(text, NULL, &value) != 0) {
		fail(import, node, "expected %s, but found \"%s\"", type->expected, text);
		return NULL;
	}

	json_t *json = json_string(value);

	check_memory(import, !json);
	free(value);
	return json;
}

static json_t *parse_content(struct xml_import *import, const xmlNode *node,
			     const struct text_type *type)
{
	char text[VALUE_SIZE];

	return parse_text(import, node, type, collapse(xmlNodeGetContent(node), text));
}

static bool parse_boolean(struct xml_import *import, const xmlNode *node)
{
	char text[VALUE_SIZE];

	collapse(xmlNodeGetContent(node), text);
	if (strcmp(text, "true") == 0 || strcmp(text, "1") == 0)
		return true;
	if (strcmp(text, "false") != 0 && strcmp(text, "0") != 0)
		fail(import, node, "expected true or false, but found \"%s\"", text);
	return false;
}

static void set_once(struct xml_import *import, const xmlNode *node, const char *key, json_t *value)
{
	json_t *before = json_object_get(import->user, key);

	if (value && before && !json_equal(before, value))
		fail(import, node, "expected one value, but an earlier element has another");
	if (value)
		check_memory(import, json_object_set_new(import->user, key, value));
}

static void read_status(struct xml_import *import, const xmlNode *node, const char *key)
{
	set_once(import, node, key, json_boolean(parse_boolean(import, node)));
}

static void read_text(struct xml_import *import, const xmlNode *node, const char *key)
{
	char text[VALUE_SIZE];

	if (*collapse(xmlNodeGetContent(node), text))
		set_once(import, node, key, parse_text(import, node, &text_type_plain, text));
}

static void read_limit(struct xml_import *import, const xmlNode *node, const char *key)
{
	double max = json_keys_find(profile_keys, key)->max;
	char text[VALUE_SIZE];
	uint64_t number;

	collapse(xmlNodeGetContent(node), text);
	if (text_to_uint(text, strlen(text), (uint64_t)max, &number))
		set_once(import, node, key, json_integer((json_int_t)number));
	else
		fail(import, node, "expected a whole number up to %.0f, but found \"%s\"", max,
		     text);
}

static void read_id(struct xml_import *import, const xmlNode *node, const char *key)
{
	set_once(import, node, key, parse_content(import, node, &text_type_mcptt_id));
}

/* The list or object at the key, which starts as the empty one given. */
static json_t *member(struct xml_import *import, const char *key, json_t *empty)
{
	if (json_object_get(import->user, key))
		json_decref(empty);
	else
		check_memory(import, json_object_set_new(import->user, key, empty));
	return json_object_get(import->user, key);
}

static void read_list_entry(struct xml_import *import, const xmlNode *node, const char *key)
{
	json_t *id = parse_content(import, node, &text_type_mcptt_id);

	if (id)
		check_memory(import, json_array_append_new(member(import, key, json_array()), id));
}

/* With LocallyDetermined the user picks the recipient, and the entry is the handset's fallback. */
static void read_recipient(struct xml_import *import, const xmlNode *node, const char *key)
{
	char info[VALUE_SIZE];

	if (strcmp(attribute(node->parent, "entry-info", info), "LocallyDetermined") == 0) {
		member(import, key, json_array());
		return;
	}
	if (*info && strcmp(info, "UsePreConfigured") != 0)
		fail(import, node->parent,
		     "expected entry-info LocallyDetermined or UsePreConfigured, but found \"%s\"",
		     info);
	read_list_entry(import, node, key);
}

/* Of several rules, any that grants a right does so (RFC 4745 10.2). */
static void read_right(struct xml_import *import, const xmlNode *node, const char *key)
{
	json_t *rights = member(import, "allow", json_object());
	bool is_granted = parse_boolean(import, node) || json_is_true(json_object_get(rights, key));

	check_memory(import, json_object_set_new(rights, key, json_boolean(is_granted)));
}

static const struct profile_element elements[] = {
	{ "Status", "enabled", read_status },
	{ "Common/MCPTTUserID/uri-entry", "mcptt_id", read_id },
	{ "Common/MCPTTUserID/display-name", "name", read_text },
	{ "Common/MissionCriticalOrganization", "organization", read_text },
	{ "Common/PrivateCall/PrivateCallList/PrivateCallURI/uri-entry", "may_call",
	  read_list_entry },
	{ "Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient/entry/uri-entry",
	  "emergency_recipients", read_recipient },
	{ "Common/MCPTT-group-call/MaxSimultaneousCallsN6", "max_group_calls", read_limit },
	{ "OnNetwork/MaxAffiliationsN2", "max_affiliations", read_limit },
	{ "OnNetwork/IncomingPrivateCallList/PrivateCallURI/uri-entry", "may_be_called_by",
	  read_list_entry },
	{ "OnNetwork/PrivateEmergencyAlert/entry/uri-entry", "alert_recipients", read_recipient },
};

static const char *right_at(const char *path)
{
	char name[PATH_SIZE];

	if (strncmp(path, RIGHT_PREFIX, strlen(RIGHT_PREFIX)) != 0)
		return NULL;
	text_copy(name, sizeof(name), path + strlen(RIGHT_PREFIX));
	for (char *at = name; (at = strchr(at, '-')) != NULL;)
		*at = '_';

	const struct json_key *key = json_keys_find(right_keys, name);

	return key ? key->name : NULL;
}

static bool is_below(const char *path, const char *ancestor)
{
	return strncmp(path, ancestor, strlen(ancestor)) == 0 && path[strlen(ancestor)] == '/';
}

/* Returns false if nothing at or below this path is used. */
static bool read_element(struct xml_import *import, xmlNode *node, const char *path);

static void read_children(struct xml_import *import, xmlNode *parent, const char *parent_path)
{
	for (xmlNode *node = xmlFirstElementChild(parent); node;
	     node = xmlNextElementSibling(node)) {
		bool is_ours = has_namespace(node, PROFILE_NAMESPACE) ||
			       has_namespace(node, POLICY_NAMESPACE);
		char path[PATH_SIZE];

		text_format(path, sizeof(path), "%s%s%s", parent_path, *parent_path ? "/" : "",
			    (const char *)node->name);
		if (is_named(node, "anyExt")) {
			read_children(import, node, parent_path);
		} else if (strcmp(path, "ruleset/rule/conditions") == 0) {
			if (xmlFirstElementChild(node))
				fail(import, node,
				     "expected none, since a user's rights here always apply");
		} else if (!(is_ours && read_element(import, node, path)) &&
			   !text_list_contains(import->unused, path)) {
			check_memory(import, text_list_add(import->unused, path));
		}
	}
}

static bool read_element(struct xml_import *import, xmlNode *node, const char *path)
{
	bool holds_used = is_below(RIGHT_PREFIX, path);

	if (right_at(path)) {
		read_right(import, node, right_at(path));
		return true;
	}
	for (size_t i = 0; i < ARRAY_LEN(elements); i++) {
		if (strcmp(elements[i].path, path) == 0) {
			elements[i].read(import, node, elements[i].key);
			return true;
		}
		holds_used = holds_used || is_below(elements[i].path, path);
	}
	if (holds_used)
		read_children(import, node, path);
	return holds_used;
}

/* What the document means by leaving an element out: no right, and no restriction. */
static json_t *new_user(void)
{
	json_t *allow = json_keys_write(right_keys, &(uint32_t){ 0 });

	return json_pack("{s:[], s:[], s:[], s:[], s:o}", "may_call", "may_be_called_by",
			 "emergency_recipients", "alert_recipients", "allow", allow);
}

static void read_root(struct xml_import *import, xmlNode *root)
{
	char xui[VALUE_SIZE];

	if (root->doc->intSubset) {
		fail(import, root, "expected a document without a DOCTYPE");
		return;
	}
	if (!is_named(root, "mcptt-user-profile") || !has_namespace(root, PROFILE_NAMESPACE)) {
		fail(import, root, "expected mcptt-user-profile in namespace " PROFILE_NAMESPACE);
		return;
	}
	read_children(import, root, "");
	if (import->err || json_object_get(import->user, "mcptt_id"))
		return;
	if (*attribute(root, "XUI-URI", xui))
		set_once(import, root, "mcptt_id",
			 parse_text(import, root, &text_type_mcptt_id, xui));
	else
		fail(import, root, "expected the MCPTT ID in Common/MCPTTUserID/uri-entry");
}

bool profile_is_xml(const struct buf *bytes)
{
	static const char marks_and_space[] = "\xEF\xBB\xBF\xFE\xFF \t\r\n"; /* and its NUL */
	size_t at = 0;

	while (at < bytes->len && memchr(marks_and_space, bytes->data[at], sizeof(marks_and_space)))
		at++;
	return at < bytes->len && bytes->data[at] == '<';
}

static void keep_first_fault(void *context, xmlError *fault)
{
	struct xml_import *import = ((xmlParserCtxt *)context)->_private;

	if (import->err || fault->level < XML_ERR_ERROR)
		return;
	error_start_line(import->error);
	buf_printf(import->error, "%s: line %d: expected well-formed XML: %.*s", import->name,
		   fault->line, (int)strcspn(fault->message, "\n"), fault->message);
	import->err = EINVAL;
}

/*
 * Editors change the encoding and leave the declaration, so bytes that are valid Unicode are taken
 * as that. The declaration decides only for the rest, which are in a legacy code page.
 */
static xmlDoc *parse(struct xml_import *import, const struct buf *bytes)
{
	int options = XML_PARSE_NONET | XML_PARSE_BIG_LINES;
	xmlParserCtxt *parser = xmlNewParserCtxt();
	struct buf text = { 0 };
	struct buf ignored = { 0 };
	xmlDoc *document = NULL;

	buf_add(&text, bytes->data, bytes->len);
	if (parser && !text.failed) {
		parser->_private = import;
		parser->sax->serror = keep_first_fault;
		if (file_decode(import->name, &text, &ignored) == 0) {
			size_t blank = strspn(buf_text(&text), " \t\r\n");

			document = xmlCtxtReadMemory(parser, text.data + blank,
						     (int)(text.len - blank), NULL, "UTF-8",
						     options | XML_PARSE_IGNORE_ENC);
		} else {
			document = xmlCtxtReadMemory(parser, bytes->data, (int)bytes->len, NULL,
						     NULL, options);
		}
	}
	check_memory(import, !document && !import->err);
	xmlFreeParserCtxt(parser);
	buf_free(&text);
	buf_free(&ignored);
	return document;
}

/* Takes `user`, and sets in it what the document gives. */
static int read_into(json_t *user, const char *name, const struct buf *bytes, json_t **userp,
		     struct text_list *unused, struct buf *error)
{
	struct xml_import import = { name, user, unused, error, 0 };
	xmlDoc *document = parse(&import, bytes);

	check_memory(&import, !import.user);
	if (!import.err)
		read_root(&import, xmlDocGetRootElement(document));
	xmlFreeDoc(document);
	if (import.err)
		json_decref(import.user);
	else
		*userp = import.user;
	return import.err;
}

int profile_xml_read(const char *name, const struct buf *bytes, json_t **userp,
		     struct text_list *unused, struct buf *error)
{
	return read_into(new_user(), name, bytes, userp, unused, error);
}

int profile_xml_read_given(const char *name, const struct buf *bytes, json_t **userp,
			   struct text_list *unused, struct buf *error)
{
	return read_into(json_object(), name, bytes, userp, unused, error);
}
