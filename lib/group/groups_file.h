/* The groups file. */
#ifndef LIB_GROUP_GROUPS_FILE_H
#define LIB_GROUP_GROUPS_FILE_H

#include "lib/group/group.h"

/*
 * Reads a parsed file, with its defaults merged into each group. No two groups share an ID. On
 * failure `error` has the place of each fault, after `name` unless that is NULL.
 */
int group_list_from_json(const char *name, struct json_t *root, struct group_list *list,
			 struct buf *error);
int group_list_load(const char *path, struct group_list *list, struct buf *error);

#endif
