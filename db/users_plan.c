#include "db/users_plan.h"

#include "db/internal.h"

int db_users_plan_new(struct db_users_plan **planp, struct db *db,
		      const struct db_users_settings *settings, struct buf *error)
{
	return users_plan_for_file(planp, db->file, settings, error);
}
