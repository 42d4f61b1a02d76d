/*
 * Groups as a spreadsheet. A row names a group, and has any of its keys, some of its members, and
 * the keys of those members. A group may take several rows.
 */
#ifndef LIB_GROUP_CSV_H
#define LIB_GROUP_CSV_H

#include <jansson.h>

#include "lib/base/buf.h"

/*
 * As profile_csv_read, but the list has {"row": FIRST_NUMBER, "group": PATCH} for each group. See
 * lib/group/patch.h.
 */
int group_csv_read(const char *name, const struct buf *text, const char *domain, json_t **groupsp,
		   struct buf *error);

/* Writes the groups of a groups file that has no defaults. 0 or ENOMEM. */
int group_csv_write(json_t *groups_file, struct buf *text);

#endif
