#include "lib/group/xml_rules.h"

#include <string.h>
#include <strings.h>

#include "lib/base/uri.h"
#include "lib/group/patch.h"

static const struct rule_action {
	const char *element;
	const char *key;
	bool is_members; /* otherwise the key is the whole group's, under "allow" */
} actions[] = {
	{ "allow-initiate-conference", "may_initiate", true },
	{ "join-handling", "may_join", true },
	{ "allow-MCPTT-emergency-call", "emergency_call", false },
	{ "allow-imminent-peril-call", "imminent_peril_call", false },
	{ "allow-MCPTT-emergency-alert", "emergency_alert", false },
	{ "on-network-allow-conference-state", "conference_state", false },
};

struct group_rules {
	struct xml_file *file;
	json_t *members;
	unsigned *granted; /* for each member, a bit for each action */
	unsigned granted_to_all;
	unsigned mentioned;
};

/* For <one>, <many> and <except>. */
static bool names(const xmlNode *node, const char *mcptt_id)
{
	char text[XML_VALUE_SIZE];
	char uri[URI_SIZE];

	if (*xml_file_attribute(node, "id", text))
		return uri_normalize(uri, text) == 0 && strcmp(uri, mcptt_id) == 0;
	if (*xml_file_attribute(node, "domain", text))
		return strcasecmp(text, uri_host(uri, mcptt_id)) == 0;
	return xml_file_is(node, "many");
}

static bool any_child_names(xmlNode *parent, const char *mcptt_id)
{
	XML_EACH_CHILD (node, parent) {
		if (names(node, mcptt_id) && !any_child_names(node, mcptt_id))
			return true;
	}
	return false;
}

/* A condition that is not understood is false (RFC 4745 7). Without an ID: for every member. */
static bool conditions_hold(struct xml_file *file, xmlNode *rule, const char *mcptt_id)
{
	XML_EACH_CHILD (conditions, rule) {
		XML_EACH_CHILD (node, xml_file_is(conditions, "conditions") ? conditions : NULL) {
			if (xml_file_is(node, "is-list-member"))
				continue;
			if (!xml_file_is(node, "identity")) {
				xml_file_note(file, "not used: a rule with the condition %s",
					      (const char *)node->name);
				return false;
			}
			if (!mcptt_id || !any_child_names(node, mcptt_id))
				return false;
		}
	}
	return true;
}

/* Returns the bits of those that are true. */
static unsigned read_actions(struct group_rules *rules, xmlNode *parent)
{
	unsigned bits = 0;

	XML_EACH_CHILD (node, parent) {
		size_t i = 0;

		while (i < ARRAY_LEN(actions) && !xml_file_is(node, actions[i].element))
			i++;
		if (i < ARRAY_LEN(actions)) {
			rules->mentioned |= 1U << i;
			bits |= (unsigned)xml_file_boolean(rules->file, node) << i;
		} else if (xml_file_is(node, "actions") || xml_file_is(node, "anyExt")) {
			bits |= read_actions(rules, node);
		} else if (!xml_file_is(node, "conditions")) {
			xml_file_note(rules->file, "not used: ruleset/rule/actions/%s",
				      (const char *)node->name);
		}
	}
	return bits;
}

/* Any rule that grants an action does so (RFC 4745 10.2). Some servers leave <rule> out. */
static void read_rule(struct group_rules *rules, xmlNode *rule)
{
	unsigned bits = read_actions(rules, rule);

	if (conditions_hold(rules->file, rule, NULL)) {
		rules->granted_to_all |= bits;
		return;
	}
	for (size_t i = 0; bits && i < json_array_size(rules->members); i++) {
		if (conditions_hold(rules->file, rule,
				    group_member_id(json_array_get(rules->members, i))))
			rules->granted[i] |= bits;
	}
}

static void set_action(struct group_rules *rules, size_t index, json_t *group)
{
	const struct rule_action *action = &actions[index];
	const char *group_id = json_string_value(json_object_get(group, "group_id"));
	size_t count = json_array_size(rules->members);
	bool is_mentioned = rules->mentioned >> index & 1;
	/* Many servers write neither, and a group that nobody can call is never what was meant. */
	bool is_for_all =
		(rules->granted_to_all >> index & 1) || (action->is_members && !is_mentioned);
	size_t holders = 0;

	for (size_t i = 0; i < count; i++) {
		bool holds = is_for_all || (rules->granted[i] >> index & 1);

		holders += holds;
		if (action->is_members)
			xml_file_check_memory(
				rules->file, json_object_set_new(json_array_get(rules->members, i),
								 action->key, json_boolean(holds)));
	}
	if (!is_mentioned)
		xml_file_note(rules->file, "%s: there is no %s, so %s%s is %s", group_id,
			      action->element, action->is_members ? "" : "allow.", action->key,
			      is_for_all ? "true" : "false");
	if (action->is_members)
		return;
	if (holders > 0 && holders < count)
		xml_file_note(rules->file, "%s: only some members have %s, so allow.%s is false",
			      group_id, action->element, action->key);
	xml_file_check_memory(
		rules->file,
		json_object_set_new(json_object_get(group, "allow"), action->key,
				    json_boolean(is_for_all || (holders > 0 && holders == count))));
}

void group_xml_read_rules(struct xml_file *file, xmlNode *service, bool only_given, json_t *group)
{
	struct group_rules rules = { .file = file, .members = json_object_get(group, "members") };

	rules.granted = calloc(json_array_size(rules.members) + 1, sizeof(*rules.granted));
	xml_file_check_memory(file,
			      !rules.granted || json_object_set_new(group, "allow", json_object()));
	if (file->err || !rules.granted) {
		free(rules.granted);
		return;
	}
	XML_EACH_CHILD (node, service) {
		if (xml_file_is(node, "actions"))
			read_rule(&rules, node);
		XML_EACH_CHILD (rule, xml_file_is(node, "ruleset") ? node : NULL)
			read_rule(&rules, rule);
	}
	for (size_t i = 0; !file->err && i < ARRAY_LEN(actions); i++) {
		if (!only_given || rules.mentioned >> i & 1)
			set_action(&rules, i, group);
	}
	free(rules.granted);
}
