/*
 * Groups. All of them are in memory, so a look-up is a binary search and cannot fail. A change of
 * groups replaces them between two events: keep a group's ID, never a pointer to it or to a member.
 * They change through a plan, together with the users (db/users_plan.h). Another thread may
 * look them up while it keeps such changes from being made.
 */
#ifndef DB_GROUPS_H
#define DB_GROUPS_H

#include "db/db.h"
#include "lib/group/set.h"

/* NULL if there is none. A group that is not enabled is found too. */
const struct group *db_group_find(const struct db *db, const char *group_id);

/* Visits each group that has this member, enabled or not, in order of group ID. */
void db_groups_of_user(const struct db *db, const char *mcptt_id, group_visitor *visit,
		       void *argument);

/* In order of group ID. */
const struct group_list *db_groups(const struct db *db);

#endif
