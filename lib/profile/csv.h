/* Users as a spreadsheet: a row for each user, and a column for each key and each right. */
#ifndef LIB_PROFILE_CSV_H
#define LIB_PROFILE_CSV_H

#include <jansson.h>

#include "lib/base/buf.h"

/* An empty cell changes nothing, so these say that a text is not set, and that a list is empty. */
#define PROFILE_CSV_NONE "(none)"
#define PROFILE_CSV_ANYONE "(anyone)"

/*
 * Reads UTF-8 text into a list of {"row": NUMBER, "profile": PATCH}. A patch (RFC 7396) has
 * the user's normalized mcptt_id, and a checked value for each cell that says something. Short IDs
 * get `domain`. Returns 0, EINVAL or ENOMEM, and `error` names the row and column of each fault.
 */
int profile_csv_read(const char *name, const struct buf *text, const char *domain, json_t **rowsp,
		     struct buf *error);

/* Writes the users of a users file that has no defaults, without passwords. 0 or ENOMEM. */
int profile_csv_write(json_t *users_file, struct buf *text);

#endif
