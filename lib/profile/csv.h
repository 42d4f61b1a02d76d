/* Users as a spreadsheet: a row for each user, and a column for each key and each right. */
#ifndef LIB_PROFILE_CSV_H
#define LIB_PROFILE_CSV_H

#include <jansson.h>

#include "lib/base/buf.h"
#include "lib/json/keys.h"

/* An empty cell changes nothing, so these say that a text is not set, and that a list is empty. */
#define PROFILE_CSV_NONE "(none)"
#define PROFILE_CSV_ANYONE "(anyone)"

/* Where an ID has several rows, an empty cell among ticks is a no only if none of them has one. */
#define PROFILE_CSV_NO_TICK ""

/* The columns of a sheet. The first key is the ID that each row must have. */
struct csv_layout {
	const char *noun; /* what the keys are of */
	const struct json_key *keys;
	/* NULL, or the keys of further columns. An ID may then have several rows. */
	const struct json_key *more_keys;
};

/*
 * Reads UTF-8 text into a list of {"row": NUMBER, "profile": PATCH}. A patch (RFC 7396) has
 * the user's normalized mcptt_id, and a checked value for each cell that says something. Short IDs
 * get `domain`. Returns 0, EINVAL or ENOMEM, and `error` names the row and column of each fault.
 */
int profile_csv_read(const char *name, const struct buf *text, const char *domain, json_t **rowsp,
		     struct buf *error);

/* Writes the users of a users file that has no defaults, without passwords. 0 or ENOMEM. */
int profile_csv_write(json_t *users_file, struct buf *text);

/* The same two for other columns. In a row, JSON null is "not set", and no key an empty cell. */
int profile_csv_read_as(const struct csv_layout *layout, const char *name, const struct buf *text,
			const char *domain, json_t **rowsp, struct buf *error);
int profile_csv_write_as(const struct csv_layout *layout, json_t *rows, struct buf *text);

#endif
