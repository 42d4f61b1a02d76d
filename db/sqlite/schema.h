/* The tables, and the steps that lead from each format version to the next. */
#ifndef DB_SQLITE_SCHEMA_H
#define DB_SQLITE_SCHEMA_H

#include "db/sqlite/sql.h"

#define SCHEMA_APPLICATION_ID 0x4d435054 /* "MCPT" */

struct schema {
	const char *const *steps; /* steps[n] turns version n into n + 1; 0 is an empty file */
	int version;
};

extern const struct schema schema_current;

/* Runs the steps that the file lacks, all in one transaction. An error sticks. */
void schema_migrate(struct sql *sql, const struct schema *schema);

/* Lets this connection read the users and groups of an older file, which stays as it is. False
 * for a file that has no tables yet. */
bool schema_read_as_current(struct sql *sql);

#endif
