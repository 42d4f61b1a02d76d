/* Plans a change to the users of an open store. db/users_plan/plan.h has the steps. */
#ifndef DB_USERS_PLAN_H
#define DB_USERS_PLAN_H

#include "db/users.h"
#include "db/users_plan/plan.h"

/* Safe on any thread. */
int db_users_plan_new(struct db_users_plan **planp, struct db *db,
		      const struct db_users_settings *settings, struct buf *error);

#endif
