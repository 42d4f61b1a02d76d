/*
 * A change of users and groups, worked out and checked before the store is touched: db_users_apply
 * carries it out, and a dry run only reads its report. What grows with how many it changes for is
 * kept in a temporary file, which never holds a password.
 *
 * These functions block, and may be called on any thread. Each returns 0 or an errno value, and
 * adds the reason to the `error` that the plan was made with. The first failure sticks.
 */
#ifndef DB_USERS_PLAN_PLAN_H
#define DB_USERS_PLAN_PLAN_H

#include <jansson.h>

#include "lib/base/buf.h"
#include "lib/profile/profile.h"

/* Of those added, of those changed, and of those deleted. */
#define DB_USERS_MAX_NAMED 1000

enum db_users_mode {
	DB_USERS_ADD,    /* EEXIST if one of them exists */
	DB_USERS_CHANGE, /* ENOENT if one of them does not */
	DB_USERS_MERGE,  /* adds or changes each */
	DB_USERS_REPLACE /* the same, and deletes all others */
};

struct db_users_settings {
	enum db_users_mode mode;
	bool dry_run;       /* the plan cannot be applied, which spares most of the work */
	const char *domain; /* it must last until the plan is finished */
	struct text_list partner_domains;
	bool needs_passwords; /* the server stands alone */
};

/* Of the users, or of the groups. */
struct db_plan_report {
	const char *id_key; /* "mcptt_id" or "group_id" */
	size_t added;
	size_t changed;
	size_t deleted;
	json_t *added_ids;
	json_t *changes; /* {ID_KEY, "changes"}; see lib/profile/diff.h */
	json_t *deleted_ids;
	json_t *changed_keys; /* for each key, the number of users */
	json_t *warnings;     /* texts */
	/* The first warning, if it is that the plan locks out many of those stored. */
	const char *mass_removal;
};

struct db_users_plan;
struct file;
struct users_change;

/* Against the file of a running store. */
int users_plan_for_file(struct db_users_plan **planp, struct file *file,
			const struct db_users_settings *settings, struct buf *error);
/* A dry run against a database that passed db_check, and that a daemon may have open. */
int db_users_plan_for_path(struct db_users_plan **planp, const char *path,
			   const struct db_users_settings *settings, struct buf *error);
void db_users_plan_free(struct db_users_plan *plan);

/* The stored profile, without its password. ENOENT does not stick, and adds no reason. */
int db_users_plan_read(struct db_users_plan *plan, const char *mcptt_id, struct profile *profile);

/*
 * A profile with an empty password loses the stored one. So does a profile with none under
 * DB_USERS_REPLACE; otherwise that keeps it.
 */
int db_users_plan_put(struct db_users_plan *plan, const struct profile *profile);
int db_users_plan_put_file(struct db_users_plan *plan, const char *path);
int db_users_plan_delete(struct db_users_plan *plan, const char *mcptt_id);

/* Checks the users as a whole. Only then is the report complete, and can the plan be applied. */
int db_users_plan_finish(struct db_users_plan *plan);
/* The same for a DB_USERS_MERGE that was given nobody: it warns of the stored users and groups. */
int db_users_plan_review(struct db_users_plan *plan);
const struct db_plan_report *db_users_plan_report(const struct db_users_plan *plan);
/* NULL if it neither puts nor deletes groups: any warnings about them are then with the users'. */
const struct db_plan_report *db_users_plan_group_report(const struct db_users_plan *plan);
/* What db/profiles/write.h is to write. */
const struct users_change *users_plan_change(const struct db_users_plan *plan);

#endif
