#include <errno.h>
#include <stdlib.h>

#include "server/alert/internal.h"

static void on_changed_elsewhere(void *argument, const char *group_id)
{
	const struct alerts *alerts = argument;

	alerts->handler.group_changed(alerts->handler.owner, group_id, NULL);
}

int alerts_new(struct alerts **alertsp, struct context *context, struct alerts_handler handler)
{
	struct alerts *alerts = calloc(1, sizeof(*alerts));

	if (!alerts)
		return ENOMEM;
	alerts->context = context;
	alerts->handler = handler;
	db_declarations_watch(context->db, on_changed_elsewhere, alerts);
	*alertsp = alerts;
	return 0;
}

void alerts_free(struct alerts *alerts)
{
	if (!alerts)
		return;
	db_declarations_watch(alerts->context->db, NULL, NULL);
	notify_stop(alerts);
	alert_messages_drop(alerts);
	free(alerts);
}

const struct alert_stats *alerts_stats(const struct alerts *alerts)
{
	return &alerts->stats;
}
