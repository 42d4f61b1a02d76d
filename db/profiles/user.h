/* The part of a stored profile that calls look up. */
#ifndef DB_PROFILES_USER_H
#define DB_PROFILES_USER_H

#include "lib/base/uri.h"
#include "lib/profile/profile.h"

/* The values are stored. */
enum db_list {
	DB_LIST_MAY_CALL,
	DB_LIST_MAY_BE_CALLED_BY,
	DB_LIST_EMERGENCY_RECIPIENTS,
	DB_LIST_ALERT_RECIPIENTS,
	DB_LIST_COUNT
};

/* What a call needs of a profile. Plain data; an absent text is "". */
struct db_user {
	char mcptt_id[URI_SIZE];
	char designated_device[URI_SIZE];
	char organization[URI_SIZE];
	bool enabled;
	bool receive_only;
	enum profile_answer_mode answer_mode;
	unsigned floor_priority;
	unsigned max_calls;
	unsigned max_affiliations; /* N2; 0 for the server's limit */
	unsigned max_group_calls;  /* N6; 0 for no limit */
	uint32_t rights;
	unsigned lists; /* bit n: list n has entries */
};

#endif
