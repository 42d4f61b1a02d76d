/* Elements are matched by local name, as servers differ in the namespaces that they use. */
#include "lib/group/xml.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/group/keys.h"
#include "lib/group/xml_rules.h"
#include "lib/json/types.h"

#define ON "on-network-"
#define TNG1 "timeout-for-acknowledgement-of-required-members"

/* NULL after a fault, or for an element that says nothing. */
typedef json_t *element_reader(struct xml_file *file, xmlNode *node);

struct group_element {
	const char *name;
	const char *key; /* NULL: `read` only checks it. Without either, it is read elsewhere. */
	element_reader *read;
	const char *absent; /* as JSON, what leaving it out means, if not the key's default */
};

static json_t *read_text(UNUSED struct xml_file *file, xmlNode *node)
{
	char text[XML_VALUE_SIZE];

	return *xml_file_content(node, text) ? json_string(text) : NULL;
}

static json_t *read_boolean(struct xml_file *file, xmlNode *node)
{
	return json_boolean(xml_file_boolean(file, node));
}

/* It counts by its presence, but some servers write true or false into it. */
static bool is_set(struct xml_file *file, xmlNode *node)
{
	char text[XML_VALUE_SIZE];

	return xmlFirstElementChild(node) || !*xml_file_content(node, text) ||
	       xml_file_boolean(file, node);
}

static json_t *read_flag(struct xml_file *file, xmlNode *node)
{
	return json_boolean(is_set(file, node));
}

static json_t *read_disabled(struct xml_file *file, xmlNode *node)
{
	return json_boolean(!is_set(file, node));
}

static json_t *read_type(struct xml_file *file, xmlNode *node)
{
	return json_string(xml_file_boolean(file, node) ? "prearranged" : "chat");
}

static json_t *read_action(UNUSED struct xml_file *file, xmlNode *node)
{
	char text[XML_VALUE_SIZE];

	return json_string(strcmp(xml_file_content(node, text), "proceed") ? "abandon" : "proceed");
}

/* What is no number stays a text, so that checking it says what was expected. */
static json_t *read_number(UNUSED struct xml_file *file, xmlNode *node)
{
	char text[XML_VALUE_SIZE];
	uint64_t number;

	xml_file_content(node, text);
	return text_to_uint(text, strlen(text), UINT32_MAX, &number)
		       ? json_integer((json_int_t)number)
		       : json_string(text);
}

/* No group is larger than the limit on members, so a higher one limits nothing. */
static json_t *read_participants(struct xml_file *file, xmlNode *node)
{
	json_t *number = read_number(file, node);

	if (json_integer_value(number) > json_keys_find(group_keys, "max_participants")->max)
		json_integer_set(number, 0);
	return number;
}

/* An xs:duration. Years and months have no fixed length, so they must be 0. */
static bool parse_duration(const char *text, double *seconds)
{
	static const char designators[] = "YMDTHMS";
	static const double lengths[] = { 0, 0, 86400, 0, 3600, 60, 1 };
	size_t next = 0;

	*seconds = 0;
	if (*text++ != 'P')
		return false;
	do {
		if (*text == 'T' && next <= 3) {
			next = 4;
			text++;
		}

		size_t len = strspn(text, "0123456789.");
		const char *unit = text[len] ? strchr(designators + next, text[len]) : NULL;
		char *end = NULL;
		double number = strtod(text, &end);

		if (len == 0 || end != text + len || !unit ||
		    (next <= 3 && unit - designators >= 3))
			return false;
		next = (size_t)(unit - designators) + 1;
		if (number > 0 && lengths[next - 1] == 0)
			return false;
		*seconds += number * lengths[next - 1];
		text += len + 1;
	} while (*text);
	return *seconds <= UINT32_MAX;
}

static json_t *read_duration(struct xml_file *file, xmlNode *node)
{
	char text[XML_VALUE_SIZE];
	double seconds;

	if (parse_duration(xml_file_content(node, text), &seconds))
		return seconds == (double)(json_int_t)seconds ? json_integer((json_int_t)seconds)
							      : json_real(seconds);
	xml_file_fail(file, node,
		      "expected a duration like PT30S, without years or months, but found \"%s\"",
		      text);
	return NULL;
}

static json_t *read_encodings(struct xml_file *file, xmlNode *parent)
{
	json_t *names = json_array();
	char text[XML_VALUE_SIZE];

	XML_EACH_CHILD (node, parent)
		xml_file_check_memory(
			file, json_array_append_new(
				      names, json_string(xml_file_attribute(node, "name", text))));
	return names;
}

static json_t *refuse_regrouping(struct xml_file *file, xmlNode *node)
{
	if (is_set(file, node))
		xml_file_fail(file, node,
			      "regrouping is not supported; expected a group that is neither "
			      "temporary nor regrouped");
	return NULL;
}

static json_t *refuse_multi_talker(struct xml_file *file, xmlNode *node)
{
	if (is_set(file, node))
		xml_file_fail(file, node, "multi-talker control is not supported; expected false");
	return NULL;
}

static bool has_speech(xmlNode *parent)
{
	XML_EACH_CHILD (node, parent) {
		if (xml_file_is(node, "mcptt-speech") || has_speech(node))
			return true;
	}
	return false;
}

static json_t *check_services(struct xml_file *file, xmlNode *node)
{
	if (!has_speech(node))
		xml_file_fail(file, node,
			      "this is not an MCPTT group; expected a service with mcptt-speech");
	return NULL;
}

static const struct group_element member_elements[] = {
	{ "user-priority", "floor_priority", read_number, NULL },
	{ ON "recvonly", "receive_only", read_flag, NULL },
	{ ON "required", "required", read_flag, NULL },
	{ ON "affiliation-to-group-required", "affiliation_required", read_flag, NULL },
	{ 0 },
};

static const struct group_element group_elements[] = {
	{ "display-name", "name", read_text, NULL },
	{ ON "invite-members", "type", read_type, "\"chat\"" },
	{ "invite-members", "type", read_type, NULL },
	{ ON "disabled", "enabled", read_disabled, NULL },
	{ "preconfigured-group-use-only", "preconfigured_only", read_flag, NULL },
	{ ON "max-participant-count", "max_participants", read_participants, NULL },
	{ "max-participant-count", "max_participants", read_participants, NULL },
	{ ON "hang-timer", "hang_time_s", read_duration, NULL },
	{ ON "maximum-duration", "max_duration_s", read_duration, NULL },
	{ ON "minimum-number-to-start", "minimum_to_start", read_number, NULL },
	{ ON "minimum-number-of-affiliated-members", "minimum_affiliated", read_number, NULL },
	{ ON TNG1, "required_timeout_s", read_duration, NULL },
	{ ON "action-upon-expiration-of-" TNG1, "required_timeout_action", read_action, NULL },
	{ "preferred-voice-encodings", "preferred_codecs", read_encodings, NULL },
	{ "protect-media", "protect_media", read_boolean, "true" },
	{ "mcptt-" ON "audio-cut-in", "audio_cut_in", read_boolean, NULL },
	{ ON "temporary", .read = refuse_regrouping },
	{ ON "regrouped", .read = refuse_regrouping },
	{ "multi-talker-control", .read = refuse_multi_talker },
	{ "supported-services", .read = check_services },
	{ .name = "list" },
	{ .name = "ruleset" },
	{ .name = "actions" },
	{ 0 },
};

/* What the elements of one parent fill. */
struct element_target {
	const char *path; /* for notes */
	const struct group_element *elements;
	const struct json_key *keys;
};

static const struct element_target of_member = { "list/entry/", member_elements,
						 group_member_keys };
static const struct element_target of_group = { "", group_elements, group_keys };

/* Takes the value, and checks it here, where its line is known. */
static void set_value(struct xml_file *file, xmlNode *node, const struct json_key *key,
		      json_t *value, json_t *object)
{
	struct buf fault = { 0 };
	struct json_reader reader = { .error = &fault };
	struct json_key alone = *key;
	struct text_list any_member = { 0 };
	json_t *before = json_object_get(object, key->name);

	alone.offset = 0;
	json_key_read(&reader, &alone, value, &any_member);
	json_key_free(&alone, &any_member);
	if (json_reader_finish(&reader) != 0)
		xml_file_fail(file, node, "%s", buf_text(&fault));
	else if (!before)
		xml_file_check_memory(file, json_object_set(object, key->name, value));
	else if (!json_equal(before, value))
		xml_file_note(file, "not used: %s in line %ld, as an earlier element sets %s",
			      (const char *)node->name, xmlGetLineNo(node), key->name);
	json_decref(value);
	buf_free(&fault);
}

static void read_elements(struct xml_file *file, xmlNode *parent,
			  const struct element_target *target, json_t *object)
{
	XML_EACH_CHILD (node, parent) {
		const struct group_element *element = target->elements;

		while (element->name && !xml_file_is(node, element->name))
			element++;

		json_t *value = element->read ? element->read(file, node) : NULL;

		if (value)
			set_value(file, node, json_keys_find(target->keys, element->key), value,
				  object);
		else if (xml_file_is(node, "anyExt"))
			read_elements(file, node, target, object);
		else if (!element->name)
			xml_file_note(file, "not used: %s%s", target->path,
				      (const char *)node->name);
	}
}

static void set_absent(struct xml_file *file, const struct element_target *target, json_t *object)
{
	for (const struct group_element *element = target->elements; element->name; element++) {
		if (!element->key || json_object_get(object, element->key))
			continue;
		xml_file_check_memory(
			file,
			json_object_set_new(
				object, element->key,
				element->absent ? json_loads(element->absent, JSON_DECODE_ANY, NULL)
						: json_null()));
		if (element->absent)
			xml_file_note(file, "%s: there is no %s, so %s is %s",
				      json_string_value(json_object_get(object, "group_id")),
				      element->name, element->key, element->absent);
	}
}

/* An object with the element's "uri" under the target's first key, or NULL after a fault. */
static json_t *read_object(struct xml_file *file, xmlNode *node,
			   const struct element_target *target, bool only_given)
{
	char uri[XML_VALUE_SIZE];
	json_t *id = xml_file_parse_text(file, node, &text_type_mcptt_id,
					 xml_file_attribute(node, "uri", uri));
	json_t *object = id ? json_pack("{s:o}", target->keys[0].name, id) : NULL;

	xml_file_check_memory(file, id && !object);
	if (object)
		read_elements(file, node, target, object);
	if (object && !only_given)
		set_absent(file, target, object);
	return object;
}

static void read_list(struct xml_file *file, xmlNode *list, bool only_given, json_t *group)
{
	if (!json_object_get(group, "members"))
		xml_file_check_memory(file, json_object_set_new(group, "members", json_array()));
	XML_EACH_CHILD (node, list) {
		bool is_entry = xml_file_is(node, "entry");
		json_t *member = is_entry ? read_object(file, node, &of_member, only_given) : NULL;

		if (member)
			xml_file_check_memory(
				file,
				json_array_append_new(json_object_get(group, "members"), member));
		else if (!is_entry)
			xml_file_note(file, "not used: list/%s", (const char *)node->name);
	}
}

static void read_service(struct xml_file *file, xmlNode *service, bool only_given, json_t *groups)
{
	json_t *group = read_object(file, service, &of_group, only_given);

	if (!group)
		return;
	if (!only_given)
		read_list(file, NULL, only_given, group);
	XML_EACH_CHILD (node, service) {
		if (xml_file_is(node, "list"))
			read_list(file, node, only_given, group);
	}
	group_xml_read_rules(file, service, only_given, group);
	xml_file_check_memory(file, json_array_append_new(groups, group));
}

int group_xml_read(const char *name, const struct buf *bytes, bool only_given, json_t **groupsp,
		   struct text_list *notes, struct buf *error)
{
	struct xml_file file = { .name = name, .notes = notes, .error = error };
	xmlDoc *document = xml_file_parse(&file, bytes);
	xmlNode *root = file.err ? NULL : xmlDocGetRootElement(document);
	json_t *groups = json_array();

	XML_EACH_CHILD (node, root && xml_file_is(root, "group") ? root : NULL) {
		if (xml_file_is(node, "list-service"))
			read_service(&file, node, only_given, groups);
		else
			xml_file_note(&file, "not used: %s", (const char *)node->name);
	}
	if (root && !file.err && json_array_size(groups) == 0)
		xml_file_fail(&file, root,
			      "expected a group document, with list-service inside group");
	xmlFreeDoc(document);
	if (file.err)
		json_decref(groups);
	else
		*groupsp = groups;
	return file.err;
}
