#include "lib/group/keys.h"

#include <errno.h>
#include <string.h>

#include "lib/group/group.h"
#include "lib/json/types.h"

/* The first rows of group_keys are one group's own, so "defaults" starts after them. */
#define OWN_KEYS 3
#define DAY_S 86400

#define OF_MEMBER(field) .name = #field, .offset = offsetof(struct group_member, field)
#define OF_GROUP(field) .name = #field, .offset = offsetof(struct group, field)
#define SECONDS(field)                                                                             \
	.name = #field "_s", .offset = offsetof(struct group, field##_ms), .kind = KEY_SECONDS
#define COUNT(field) OF_GROUP(field), .kind = KEY_UINT, .max = GROUP_MAX_MEMBERS
#define RIGHT(right, key) .name = (key), .kind = KEY_BIT, .bit = (right), .preset = "true"

const char *const group_type_names[] = { "prearranged", "chat", NULL };
static const char *const timeout_action_names[] = { "proceed", "abandon", NULL };

static int parse_encoding(const char *text, const char *folder, void *value)
{
	if (text_has_blank(text) || strpbrk(text, "/,;()"))
		return EINVAL;
	return text_type_plain.parse(text, folder, value);
}

static const struct text_type encoding_type = {
	.expected = "an encoding name like AMR-WB",
	.size = sizeof(char *),
	.parse = parse_encoding,
};

/* clang-format off */
const struct json_key group_member_keys[] = {
	{ OF_MEMBER(mcptt_id), .kind = KEY_TEXT, .type = &text_type_mcptt_id, .flags = KEY_REQUIRED,
	  .description = "A user of this system or of a partner." },
	{ OF_MEMBER(floor_priority), .kind = KEY_UINT, .max = 255, .derived = "the user's",
	  .description = "The highest priority of the member's floor requests in this group." },
	{ OF_MEMBER(receive_only), .kind = KEY_BOOL, .derived = "the user's",
	  .description = "The member listens, and is denied the floor." },
	{ OF_MEMBER(required), .kind = KEY_BOOL, .preset = "false",
	  .description = "While the member is affiliated, a new call waits for its answer." },
	{ OF_MEMBER(affiliation_required), .kind = KEY_BOOL, .preset = "false",
	  .description = "No call starts unless the member is affiliated: 480, warning 112." },
	{ OF_MEMBER(may_initiate), .kind = KEY_BOOL, .preset = "true",
	  .description = "Start a prearranged call. Without it: 403, warning 119." },
	{ OF_MEMBER(may_join), .kind = KEY_BOOL, .preset = "true",
	  .description = "Join a call that is running. Without it: 403, warning 121." },
	{ 0 },
};

static const struct json_key group_right_keys[] = {
	{ RIGHT(GROUP_ALLOW_EMERGENCY_CALL, "emergency_call"),
	  .description = "Emergency calls, by members who have the right." },
	{ RIGHT(GROUP_ALLOW_IMMINENT_PERIL_CALL, "imminent_peril_call"),
	  .description = "Imminent-peril calls, by members who have the right." },
	{ RIGHT(GROUP_ALLOW_EMERGENCY_ALERT, "emergency_alert"),
	  .description = "Emergency alerts, by members who have the right." },
	{ RIGHT(GROUP_ALLOW_CONFERENCE_STATE, "conference_state"),
	  .description = "Participants may subscribe to who is in the call. Without it: 403, "
			 "warning 138." },
	{ 0 },
};

const struct json_key group_keys[] = {
	{ OF_GROUP(group_id), .kind = KEY_TEXT, .type = &text_type_mcptt_id, .flags = KEY_REQUIRED,
	  .description = "The MCPTT group ID." },
	{ OF_GROUP(name), .kind = KEY_TEXT, .type = &text_type_plain,
	  .description = "A display name, for people." },
	{ .name = "members", .kind = KEY_CALLERS, .type = &text_type_mcptt_id, .keys = group_member_keys,
	  .flags = KEY_LIST | KEY_REQUIRED,
	  .description = "The members. Each is an MCPTT ID, or an object with these keys." },
	{ OF_GROUP(type), .kind = KEY_CHOICE, .choices = group_type_names,
	  .preset = "\"prearranged\"",
	  .description = "A prearranged call invites the affiliated members. In a chat group each "
			 "joins by calling it." },
	{ OF_GROUP(enabled), .kind = KEY_BOOL, .preset = "true",
	  .description = "A group that is not enabled cannot be called: 403, warning 115." },
	{ OF_GROUP(implicit_affiliation), .kind = KEY_BOOL, .preset = "true",
	  .description = "A member's client is affiliated from its registration until it "
			 "publishes a list of its own." },
	{ COUNT(max_participants), .preset = "0",
	  .description = "Participants in a call; 0 is no limit. Beyond it: 486, warning 122." },
	{ SECONDS(max_duration), .max = 7 * DAY_S, .preset = "0",
	  .description = "TNG3: the longest that a call lasts; 0 is no limit." },
	{ SECONDS(hang_time), .max = DAY_S, .preset = "30",
	  .description = "T4: a prearranged call ends after the floor has been idle this long; 0 "
			 "is never." },
	{ COUNT(minimum_to_start), .preset = "1",
	  .description = "Invited members who must answer before the initiator is answered." },
	{ COUNT(minimum_affiliated), .preset = "0",
	  .description = "Members who must be affiliated for a call to start. With fewer: 480, "
			 "warning 112." },
	{ SECONDS(required_timeout), .min = 0.1, .max = 300, .preset = "5",
	  .description = "TNG1: how long a new call waits for its `required` members." },
	{ OF_GROUP(required_timeout_action), .kind = KEY_CHOICE,
	  .choices = timeout_action_names, .preset = "\"proceed\"",
	  .description = "What the call does when a required member refuses, or TNG1 expires." },
	{ OF_GROUP(audio_cut_in), .kind = KEY_BOOL, .preset = "false",
	  .description = "Every floor request takes the floor from the talker." },
	{ OF_GROUP(preferred_codecs), .kind = KEY_TEXT, .type = &encoding_type, .flags = KEY_LIST,
	  .preset = "[]",
	  .description = "The codecs to choose from the initiator's offer, the best first." },
	{ OF_GROUP(preconfigured_only), .kind = KEY_BOOL, .preset = "false",
	  .description = "The group only lends its settings to others, and takes no call or "
			 "alert: 403, warning 167 or 168." },
	{ OF_GROUP(protect_media), .kind = KEY_BOOL, .preset = "false",
	  .description = "The members protect their audio under a group key, and the server "
			 "relays it unopened." },
	{ .name = "allow", .offset = offsetof(struct group, rights), .kind = KEY_OBJECT,
	  .keys = group_right_keys, .description = "What the group allows its members." },
	{ 0 },
};

const struct json_key groups_file_keys[] = {
	{ .name = "$schema", .kind = KEY_CALLERS, .type = &text_type_plain,
	  .description = "The JSON Schema, for editors." },
	{ .name = "defaults", .kind = KEY_CALLERS, .keys = group_keys + OWN_KEYS,
	  .description = "Values for every group. A group's own values override them, key by key." },
	{ .name = "groups", .kind = KEY_CALLERS, .keys = group_keys,
	  .flags = KEY_LIST | KEY_REQUIRED, .description = "The groups." },
	{ 0 },
};
/* clang-format on */
