#include "lib/profile/xml.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/json/types.h"
#include "lib/profile/keys.h"
#include "lib/profile/xml_file.h"

#define PROFILE_NAMESPACE "urn:3gpp:mcptt:user-profile:1.0"
#define POLICY_NAMESPACE "urn:ietf:params:xml:ns:common-policy"
#define RIGHT_PREFIX "ruleset/rule/actions/allow-"
#define PATH_SIZE 512

struct xml_import {
	struct xml_file file;
	json_t *user;
};

/* An element that is used. Its path leaves out anyExt, which only marks later releases. */
struct profile_element {
	const char *path;
	const char *key;
	void (*read)(struct xml_import *import, const xmlNode *node, const char *key);
};

static bool has_namespace(const xmlNode *node, const char *uri)
{
	return node->ns && xmlStrEqual(node->ns->href, (const xmlChar *)uri);
}

static json_t *parse_content(struct xml_import *import, const xmlNode *node,
			     const struct text_type *type)
{
	char text[XML_VALUE_SIZE];

	return xml_file_parse_text(&import->file, node, type, xml_file_content(node, text));
}

static void set_once(struct xml_import *import, const xmlNode *node, const char *key, json_t *value)
{
	json_t *before = json_object_get(import->user, key);

	if (value && before && !json_equal(before, value))
		xml_file_fail(&import->file, node,
			      "expected one value, but an earlier element has another");
	if (value)
		xml_file_check_memory(&import->file, json_object_set_new(import->user, key, value));
}

static void read_status(struct xml_import *import, const xmlNode *node, const char *key)
{
	set_once(import, node, key, json_boolean(xml_file_boolean(&import->file, node)));
}

static void read_text(struct xml_import *import, const xmlNode *node, const char *key)
{
	char text[XML_VALUE_SIZE];

	if (*xml_file_content(node, text))
		set_once(import, node, key,
			 xml_file_parse_text(&import->file, node, &text_type_plain, text));
}

static void read_limit(struct xml_import *import, const xmlNode *node, const char *key)
{
	double max = json_keys_find(profile_keys, key)->max;
	char text[XML_VALUE_SIZE];
	uint64_t number;

	xml_file_content(node, text);
	if (text_to_uint(text, strlen(text), (uint64_t)max, &number))
		set_once(import, node, key, json_integer((json_int_t)number));
	else
		xml_file_fail(&import->file, node,
			      "expected a whole number up to %.0f, but found \"%s\"", max, text);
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
		xml_file_check_memory(&import->file, json_object_set_new(import->user, key, empty));
	return json_object_get(import->user, key);
}

static void read_list_entry(struct xml_import *import, const xmlNode *node, const char *key)
{
	json_t *id = parse_content(import, node, &text_type_mcptt_id);

	if (id)
		xml_file_check_memory(&import->file,
				      json_array_append_new(member(import, key, json_array()), id));
}

/* With LocallyDetermined the user picks the recipient, and the entry is the handset's fallback. */
static void read_recipient(struct xml_import *import, const xmlNode *node, const char *key)
{
	char info[XML_VALUE_SIZE];

	if (strcmp(xml_file_attribute(node->parent, "entry-info", info), "LocallyDetermined") ==
	    0) {
		member(import, key, json_array());
		return;
	}
	if (*info && strcmp(info, "UsePreConfigured") != 0)
		xml_file_fail(&import->file, node->parent,
			      "expected entry-info LocallyDetermined or UsePreConfigured, but "
			      "found \"%s\"",
			      info);
	read_list_entry(import, node, key);
}

/* Of several rules, any that grants a right does so (RFC 4745 10.2). */
static void read_right(struct xml_import *import, const xmlNode *node, const char *key)
{
	json_t *rights = member(import, "allow", json_object());
	bool is_granted =
		xml_file_boolean(&import->file, node) || json_is_true(json_object_get(rights, key));

	xml_file_check_memory(&import->file,
			      json_object_set_new(rights, key, json_boolean(is_granted)));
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
		if (xml_file_is(node, "anyExt")) {
			read_children(import, node, parent_path);
		} else if (strcmp(path, "ruleset/rule/conditions") == 0) {
			if (xmlFirstElementChild(node))
				xml_file_fail(
					&import->file, node,
					"expected none, since a user's rights here always apply");
		} else if (!(is_ours && read_element(import, node, path))) {
			xml_file_note(&import->file, "%s", path);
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
	char xui[XML_VALUE_SIZE];

	if (!xml_file_is(root, "mcptt-user-profile") || !has_namespace(root, PROFILE_NAMESPACE)) {
		xml_file_fail(&import->file, root,
			      "expected mcptt-user-profile in namespace " PROFILE_NAMESPACE);
		return;
	}
	read_children(import, root, "");
	if (import->file.err || json_object_get(import->user, "mcptt_id"))
		return;
	if (*xml_file_attribute(root, "XUI-URI", xui))
		set_once(import, root, "mcptt_id",
			 xml_file_parse_text(&import->file, root, &text_type_mcptt_id, xui));
	else
		xml_file_fail(&import->file, root,
			      "expected the MCPTT ID in Common/MCPTTUserID/uri-entry");
}

bool profile_is_xml(const struct buf *bytes)
{
	static const char marks_and_space[] = "\xEF\xBB\xBF\xFE\xFF \t\r\n"; /* and its NUL */
	size_t at = 0;

	while (at < bytes->len && memchr(marks_and_space, bytes->data[at], sizeof(marks_and_space)))
		at++;
	return at < bytes->len && bytes->data[at] == '<';
}

/* Takes `user`, and sets in it what the document gives. */
static int read_into(json_t *user, const char *name, const struct buf *bytes, json_t **userp,
		     struct text_list *unused, struct buf *error)
{
	struct xml_import import = { { name, unused, error, 0 }, user };
	xmlDoc *document = xml_file_parse(&import.file, bytes);

	xml_file_check_memory(&import.file, !import.user);
	if (!import.file.err)
		read_root(&import, xmlDocGetRootElement(document));
	xmlFreeDoc(document);
	if (import.file.err)
		json_decref(import.user);
	else
		*userp = import.user;
	return import.file.err;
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
