/* The configuration's users file and groups file, at a check, a start and a reload. */
#ifndef SERVER_ADMIN_USERS_FILE_H
#define SERVER_ADMIN_USERS_FILE_H

#include <stdio.h>

#include "db/users_plan.h"
#include "server/config/config.h"

/*
 * Works out what making the files the truth would change. Mass removal under protect_users is EPERM
 * unless it is forced; a dry run warns of that instead. Any thread; `db` may be NULL for a dry run.
 * With neither file the plan only has warnings, or is NULL.
 */
int users_file_plan(struct db_users_plan **planp, struct db *db, const struct config *config,
		    bool dry_run, bool force, struct buf *error);

/* For --check, once the database has passed. With no users file, it warns of the stored users. */
int users_file_check(const struct config *config, FILE *warnings, struct buf *error);

/* At start-up. It blocks until both files are in force, or what is stored stays: `refused`. */
int users_file_load(struct db *db, const struct config *config, bool *refused, struct buf *error);

#endif
