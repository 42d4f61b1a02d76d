#ifndef DB_SQLITE_SIDE_PATH_H
#define DB_SQLITE_SIDE_PATH_H

#include <limits.h>

/* The path of a file beside a database, such as its "-wal". Returns out. */
#define SIDE_PATH_SIZE (PATH_MAX + 16)
const char *side_path(char out[SIDE_PATH_SIZE], const char *database, const char *suffix);

#endif
