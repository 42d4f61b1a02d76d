/* One user's MCPTT profile (TS 24.484 8.3), and the users file that lists profiles. */
#ifndef LIB_PROFILE_PROFILE_H
#define LIB_PROFILE_PROFILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "lib/json/list.h"

struct json_t;

/* Bit numbers. They are stored, so a new right goes at the end. */
enum right {
	RIGHT_PRIVATE_CALL,
	RIGHT_PRIVATE_CALL_PARTICIPATION,
	RIGHT_MANUAL_COMMENCEMENT,
	RIGHT_AUTOMATIC_COMMENCEMENT,
	RIGHT_FORCE_AUTO_ANSWER,
	RIGHT_PRIVATE_CALL_TO_ANY_USER,
	RIGHT_TO_RECEIVE_PRIVATE_CALL_FROM_ANY_USER,
	RIGHT_EMERGENCY_PRIVATE_CALL,
	RIGHT_CANCEL_PRIVATE_EMERGENCY_CALL,
	RIGHT_ACTIVATE_EMERGENCY_ALERT,
	RIGHT_CANCEL_EMERGENCY_ALERT,
	RIGHT_LOCATION_INFO_WHEN_TALKING,
	RIGHT_EMERGENCY_GROUP_CALL,
	RIGHT_CANCEL_GROUP_EMERGENCY,
	RIGHT_IMMINENT_PERIL_CALL,
	RIGHT_CANCEL_IMMINENT_PERIL,
	RIGHT_REQUEST_TO_AFFILIATE_OTHER_USERS,
	RIGHT_REQUEST_AFFILIATED_GROUPS,
	RIGHT_COUNT
};

#define RIGHT_BIT(right) (UINT32_C(1) << (right))

enum profile_answer_mode {
	PROFILE_ANSWER_MANUAL,
	PROFILE_ANSWER_AUTOMATIC
};

/* Indexed by the enum, and ended by NULL. */
extern const char *const profile_answer_mode_names[];

/*
 * Owns its strings, which come from malloc. Identities are normalized (lib/base/uri.h). An absent
 * text is NULL, and an empty list restricts nothing.
 */
struct profile {
	char *mcptt_id;
	char *name;                  /* for people; it decides nothing */
	struct text_list public_ids; /* at least one */
	char *designated_device;     /* one of public_ids, or a client ID as it was written */
	char *password;              /* in clear, so never stored or printed */
	char *organization;
	bool enabled;
	bool receive_only;
	enum profile_answer_mode answer_mode;
	unsigned floor_priority;   /* 0 to 255 */
	unsigned max_calls;        /* at least 1 */
	unsigned max_affiliations; /* N2; 0 for the server's limit */
	unsigned max_group_calls;  /* N6; 0 for no limit */
	uint32_t rights;           /* RIGHT_BITs */
	struct text_list may_call;
	struct text_list may_be_called_by;
	struct text_list emergency_recipients;
	struct text_list alert_recipients;
};

/* No two share an MCPTT ID or a public identity. */
struct profile_list LIST_OF(struct profile);

/* The right's key under "allow": its name in TS 24.484 without "allow-", with underscores. */
const char *right_name(enum right right);
bool profile_allows(const struct profile *profile, enum right right);

/* Each frees the contents, accepts a half-built value and leaves it all zero. */
void profile_free(struct profile *profile);
void profile_list_free(struct profile_list *list);

/*
 * Reads a users file, with its defaults merged into each user. On failure `error` names the file,
 * the place in it and what was expected. Safe on any thread.
 */
int profile_list_load(const char *path, struct profile_list *list, struct buf *error);

/* One element of a users file's "users". Returns 0, EINVAL or ENOMEM. */
int profile_from_json(struct json_t *user, struct profile *profile, struct buf *error);
/* Every key but the password. NULL when out of memory. */
struct json_t *profile_to_json(const struct profile *profile);

#endif
