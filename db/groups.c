#include "db/groups.h"

#include "db/internal.h"

const struct group *db_group_find(const struct db *db, const char *group_id)
{
	return group_set_find(user_jobs_groups(db->user_jobs), group_id);
}

void db_groups_of_user(const struct db *db, const char *mcptt_id, group_visitor *visit,
		       void *argument)
{
	group_set_visit_member(user_jobs_groups(db->user_jobs), mcptt_id, visit, argument);
}

const struct group_list *db_groups(const struct db *db)
{
	return group_set_list(user_jobs_groups(db->user_jobs));
}
