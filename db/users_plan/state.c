#include "db/users_plan/state.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "db/sqlite/inspect.h"
#include "lib/json/file.h"

bool plan_is_ok(const struct db_users_plan *plan)
{
	return !plan->err && plan->store->code == SQLITE_OK && plan->scratch->code == SQLITE_OK;
}

void plan_refuse(struct db_users_plan *plan, int err, const char *format, ...)
{
	char line[4 * URI_SIZE];
	va_list arguments;

	if (!plan_is_ok(plan))
		return;
	va_start(arguments, format);
	(void)vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	error_start_line(plan->error);
	buf_add_text(plan->error, line);
	plan->err = err;
}

void plan_check_memory(struct db_users_plan *plan, bool failed)
{
	if (failed)
		plan_refuse(plan, ENOMEM, "out of memory");
}

int plan_status(struct db_users_plan *plan)
{
	if (plan->err || plan_is_ok(plan))
		return plan->err;
	error_start_line(plan->error);
	if (plan->scratch->code != SQLITE_OK)
		plan->err = users_explain_scratch(plan->scratch, plan->error);
	else if (plan->file)
		plan->err = file_finish(plan->file, plan->store, plan->error);
	else
		plan->err = inspect_explain(plan->error, plan->path, sql_finish(plan->store),
					    plan->store->message);
	return plan->err;
}
