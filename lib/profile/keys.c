#include "lib/profile/keys.h"

#include <errno.h>
#include <strings.h>

#include "lib/json/types.h"

/* The first rows of profile_keys name one user, so "defaults" starts after them. */
#define PERSONAL_KEYS 4

#define MEMBER(member) .name = #member, .offset = offsetof(struct profile, member)
#define MCPTT_IDS .kind = KEY_TEXT, .type = &text_type_mcptt_id, .flags = KEY_LIST, .preset = "[]"
#define RIGHT(right, key, text)                                                                    \
	[right] = { .name = (key),                                                                 \
		    .kind = KEY_BIT,                                                               \
		    .bit = (right),                                                                \
		    .derived = "`false`",                                                          \
		    .description = (text) }

const char *const profile_answer_mode_names[] = { "manual", "automatic", NULL };

static int parse_device(const char *text, const char *folder, void *value)
{
	if (strncasecmp(text, "sip:", 4) == 0 || strncasecmp(text, "sips:", 5) == 0 ||
	    strncasecmp(text, "tel:", 4) == 0)
		return text_type_public_id.parse(text, folder, value);
	return text_has_blank(text) ? EINVAL : text_type_plain.parse(text, folder, value);
}

const struct text_type text_type_device = {
	.expected = "a public identity or a client ID without spaces",
	.size = sizeof(char *),
	.parse = parse_device,
};

/* clang-format off */
const struct json_key right_keys[RIGHT_COUNT + 1] = {
	RIGHT(RIGHT_PRIVATE_CALL, "private_call",
	      "Make private calls. Without it: 403, warning 107."),
	RIGHT(RIGHT_PRIVATE_CALL_PARTICIPATION, "private_call_participation",
	      "Be called. Without it: 403, warning 127."),
	RIGHT(RIGHT_MANUAL_COMMENCEMENT, "manual_commencement",
	      "Ask for manual commencement. Without it: 403, warning 126."),
	RIGHT(RIGHT_AUTOMATIC_COMMENCEMENT, "automatic_commencement",
	      "Ask for automatic commencement. Without it: 403, warning 125."),
	RIGHT(RIGHT_FORCE_AUTO_ANSWER, "force_auto_answer",
	      "Make the callee answer whatever its own setting. Without it: 403, warning 143."),
	RIGHT(RIGHT_PRIVATE_CALL_TO_ANY_USER, "private_call_to_any_user",
	      "Call users who are not in `may_call`."),
	RIGHT(RIGHT_TO_RECEIVE_PRIVATE_CALL_FROM_ANY_USER, "to_receive_private_call_from_any_user",
	      "Be called by users who are not in `may_be_called_by`."),
	RIGHT(RIGHT_EMERGENCY_PRIVATE_CALL, "emergency_private_call",
	      "Start an emergency call, or upgrade a call to one."),
	RIGHT(RIGHT_CANCEL_PRIVATE_EMERGENCY_CALL, "cancel_private_emergency_call",
	      "Cancel the emergency of a call."),
	RIGHT(RIGHT_ACTIVATE_EMERGENCY_ALERT, "activate_emergency_alert",
	      "Send an emergency alert with an emergency call."),
	RIGHT(RIGHT_CANCEL_EMERGENCY_ALERT, "cancel_emergency_alert",
	      "Cancel an emergency alert."),
	RIGHT(RIGHT_LOCATION_INFO_WHEN_TALKING, "location_info_when_talking",
	      "Have one's location passed to the other party when talking."),
	RIGHT(RIGHT_EMERGENCY_GROUP_CALL, "emergency_group_call",
	      "Start an emergency group call, or upgrade a group call to one."),
	RIGHT(RIGHT_CANCEL_GROUP_EMERGENCY, "cancel_group_emergency",
	      "Cancel a group's emergency."),
	RIGHT(RIGHT_IMMINENT_PERIL_CALL, "imminent_peril_call",
	      "Start an imminent-peril group call, or upgrade a group call to one."),
	RIGHT(RIGHT_CANCEL_IMMINENT_PERIL, "cancel_imminent_peril",
	      "Cancel a group's imminent peril."),
	RIGHT(RIGHT_REQUEST_TO_AFFILIATE_OTHER_USERS, "request_to_affiliate_other_users",
	      "Affiliate other users to groups, and de-affiliate them."),
	RIGHT(RIGHT_REQUEST_AFFILIATED_GROUPS, "request_affiliated_groups",
	      "Subscribe to the affiliations of other users."),
};

const struct json_key profile_keys[] = {
	{ MEMBER(mcptt_id), .kind = KEY_TEXT, .type = &text_type_mcptt_id, .flags = KEY_REQUIRED,
	  .description = "The user's MCPTT ID." },
	{ MEMBER(name), .kind = KEY_TEXT, .type = &text_type_plain,
	  .description = "A display name, for people. Several users may have the same." },
	{ MEMBER(public_ids), .kind = KEY_TEXT, .type = &text_type_public_id, .flags = KEY_LIST,
	  .derived = "the MCPTT ID",
	  .description = "The SIP identities that the user's devices register with." },
	{ MEMBER(designated_device), .kind = KEY_TEXT, .type = &text_type_device,
	  .derived = "the device that registered last",
	  .description = "The device that gets private calls: one of `public_ids`, or a client "
			 "ID or instance ID." },
	{ MEMBER(password), .kind = KEY_TEXT, .type = &text_type_plain, .flags = KEY_SECRET,
	  .description = "For SIP Digest, when the server stands alone. The store keeps only "
			 "hashes of it." },
	{ MEMBER(enabled), .kind = KEY_BOOL, .preset = "true",
	  .description = "A user who is not enabled cannot register, call or be called." },
	{ MEMBER(organization), .kind = KEY_TEXT, .type = &text_type_plain,
	  .description = "Sent as `mc-org` with the user's emergency alerts." },
	{ MEMBER(answer_mode), .kind = KEY_CHOICE, .choices = profile_answer_mode_names,
	  .preset = "\"manual\"",
	  .description = "How the user answers, until the client publishes its own setting." },
	{ MEMBER(floor_priority), .kind = KEY_UINT, .max = 255, .preset = "0",
	  .description = "The highest priority that the user's floor requests can have." },
	{ MEMBER(receive_only), .kind = KEY_BOOL, .preset = "false",
	  .description = "The user listens, and is denied the floor." },
	{ MEMBER(max_calls), .kind = KEY_UINT, .min = 1, .max = 1000000, .preset = "4",
	  .description = "Calls that the user can be in at once. Beyond it: 486." },
	{ MEMBER(may_call), MCPTT_IDS,
	  .description = "Whom the user may call; empty means anyone. Others: 403, warning 144." },
	{ MEMBER(may_be_called_by), MCPTT_IDS,
	  .description = "Who may call the user; empty means anyone. Others: 403, warning 159." },
	{ MEMBER(emergency_recipients), MCPTT_IDS,
	  .description = "Whom the user may call in an emergency; empty means anyone." },
	{ MEMBER(alert_recipients), MCPTT_IDS,
	  .description = "Whom the user may send an emergency alert; empty means anyone." },
	{ .name = "allow", .offset = offsetof(struct profile, rights), .kind = KEY_OBJECT,
	  .keys = right_keys, .description = "The user's rights, named as in TS 24.484." },
	{ MEMBER(max_affiliations), .kind = KEY_UINT, .max = 1000000, .preset = "0",
	  .description = "N2: groups that the user can be affiliated to at once; 0 is the server's "
			 "limit." },
	{ MEMBER(max_group_calls), .kind = KEY_UINT, .max = 1000000, .preset = "0",
	  .description = "N6: group calls that the user can be in at once; 0 is no limit. Beyond "
			 "it: 486, warning 103." },
	{ 0 },
};

const struct json_key users_file_keys[] = {
	{ .name = "$schema", .kind = KEY_CALLERS, .type = &text_type_plain,
	  .description = "The JSON Schema, for editors." },
	{ .name = "defaults", .kind = KEY_CALLERS, .keys = profile_keys + PERSONAL_KEYS,
	  .description = "Values for every user. A user's own values override them, key by key." },
	{ .name = "users", .kind = KEY_CALLERS, .keys = profile_keys,
	  .flags = KEY_LIST | KEY_REQUIRED, .description = "The users." },
	{ 0 },
};
/* clang-format on */
