/* One group's settings and members (TS 24.481 7.2). */
#ifndef LIB_GROUP_GROUP_H
#define LIB_GROUP_GROUP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "lib/json/list.h"

#define GROUP_MAX_MEMBERS 10000

struct json_reader;
struct json_t;

enum group_type {
	GROUP_PREARRANGED,
	GROUP_CHAT
};

/* When TNG1 expires, or a required member refuses. */
enum group_timeout_action {
	GROUP_PROCEED,
	GROUP_ABANDON
};

/* Indexed by the enum, and ended by NULL. */
extern const char *const group_type_names[];

/* Bit numbers. */
enum group_right {
	GROUP_ALLOW_EMERGENCY_CALL,
	GROUP_ALLOW_IMMINENT_PERIL_CALL,
	GROUP_ALLOW_EMERGENCY_ALERT,
	GROUP_ALLOW_CONFERENCE_STATE,
	GROUP_RIGHT_COUNT
};

struct group_member {
	char *mcptt_id; /* it need not be a user of this system */
	unsigned floor_priority;
	bool has_floor_priority; /* otherwise the user's applies */
	bool receive_only;
	bool has_receive_only; /* the same */
	bool required;
	bool affiliation_required;
	bool may_initiate;
	bool may_join;
};

/* Owns its strings. Identities are normalized (lib/base/uri.h). A limit or a time of 0 is none. */
struct group {
	char *group_id;
	char *name;                                  /* NULL if it has none */
	struct LIST_OF(struct group_member) members; /* in the order that they were given */
	const struct group_member **members_by_id;
	enum group_type type;
	bool enabled;
	bool implicit_affiliation;
	bool audio_cut_in;
	bool preconfigured_only;
	bool protect_media; /* end to end, under a group key */
	unsigned max_participants;
	unsigned minimum_to_start; /* members who have answered, without the initiator */
	unsigned minimum_affiliated;
	int64_t max_duration_ms;     /* TNG3 */
	int64_t hang_time_ms;        /* T4 */
	int64_t required_timeout_ms; /* TNG1; never 0 */
	enum group_timeout_action required_timeout_action;
	struct text_list preferred_codecs; /* encoding names as written, the best first */
	uint32_t rights;
};

struct group_list LIST_OF(struct group);

/* NULL for a user who is not a member. A binary search. */
const struct group_member *group_find_member(const struct group *group, const char *mcptt_id);

static inline bool group_allows(const struct group *group, enum group_right right)
{
	return group->rights >> right & 1;
}

static inline unsigned group_member_floor_priority(const struct group_member *member,
						   unsigned of_user)
{
	return member->has_floor_priority ? member->floor_priority : of_user;
}

static inline bool group_member_receive_only(const struct group_member *member, bool of_user)
{
	return member->has_receive_only ? member->receive_only : of_user;
}

/* Each frees the contents, accepts a half-built value and leaves it all zero. */
void group_free(struct group *group);
void group_list_free(struct group_list *list);

/* One element of a groups file's "groups". Returns 0, EINVAL or ENOMEM. */
int group_from_json(struct json_t *json, struct group *group, struct buf *error);
/* The same at a reader's place, over `defaults`, which may be NULL. Free the group either way. */
void group_read(struct json_reader *reader, struct json_t *defaults, struct json_t *json,
		struct group *group);
/* Every key of the group, and those of a member that are not the default. NULL: out of memory. */
struct json_t *group_to_json(const struct group *group);
/* Every key that is set. */
struct json_t *group_member_to_json(const struct group_member *member);

#endif
