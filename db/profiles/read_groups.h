/* Reading stored groups. Errors stick in the connection. */
#ifndef DB_PROFILES_READ_GROUPS_H
#define DB_PROFILES_READ_GROUPS_H

#include "db/sqlite/sql.h"
#include "lib/group/set.h"

/* Parses a row's document. Returns false, with the group all zero, after an error. */
bool groups_parse(struct sql *sql, const char *document, struct group *group);
/* Returns whether it was found. */
bool groups_read_one(struct sql *sql, const char *group_id, struct group *group);
/* NULL after an error. */
struct group_set *groups_read_all(struct sql *sql);

/* The IDs of those that were added, changed or deleted after a generation. */
void groups_read_changed(struct sql *sql, int64_t generation, struct text_list *group_ids);

#endif
