/* Groups, indexed by their IDs and by their members. It never changes once it is made. */
#ifndef LIB_GROUP_SET_H
#define LIB_GROUP_SET_H

#include "lib/group/group.h"

#define GROUP_SET_MAX_GROUPS 100000
#define GROUP_SET_MAX_MEMBERS 2000000 /* summed over the groups */

struct group_set;

/* Takes the groups, whose IDs must differ, and leaves the list empty. Returns 0 or ENOMEM. */
int group_set_new(struct group_set **setp, struct group_list *groups);
void group_set_free(struct group_set *set);

/* In order of group ID. */
const struct group_list *group_set_list(const struct group_set *set);
const struct group *group_set_find(const struct group_set *set, const char *group_id);

typedef void group_visitor(void *argument, const struct group *group,
			   const struct group_member *member);

void group_set_visit_member(const struct group_set *set, const char *mcptt_id, group_visitor *visit,
			    void *argument);

#endif
