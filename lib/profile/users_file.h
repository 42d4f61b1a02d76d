/* The users file, a user at a time. profile_list_load reads it whole. */
#ifndef LIB_PROFILE_USERS_FILE_H
#define LIB_PROFILE_USERS_FILE_H

#include "lib/json/reader.h"
#include "lib/profile/profile.h"

/* Any result but 0 ends the scan, and is returned with nothing added to the error. */
typedef int users_file_visitor(void *argument, const struct profile *profile);

/*
 * Visits the users in their order until a fault is found, so what was visited counts only if this
 * returns 0. It remembers none of them: finding duplicates is left to the caller.
 */
int users_file_scan(const char *path, users_file_visitor *visit, void *argument, struct buf *error);

/* Reports a user who has a public identity of an earlier one, or with NULL the same MCPTT ID. */
void users_file_fail_duplicate(struct json_reader *reader, size_t index, const char *mcptt_id,
			       const char *public_id, size_t first_index, const char *first_id);

#endif
