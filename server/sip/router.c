#include "server/sip/router.h"

#include <string.h>
#include <strings.h>

static bool has_event(const struct message *message, const char *package)
{
	const char *event = message_event(message);

	return event && strcasecmp(event, package) == 0;
}

void router_dispatch(const struct request_route *routes, void *owner, struct request *request)
{
	const struct message *message = request_message(request);
	bool knows_method = false;

	for (const struct request_route *route = routes; route->method; route++) {
		if (strcmp(route->method, message_method_name(message)) != 0)
			continue;
		if (!route->event || has_event(message, route->event)) {
			route->take(owner, request);
			return;
		}
		knows_method = true;
	}
	if (knows_method)
		request_refuse(request, 489, NULL, NULL, "no service takes this event");
	else
		request_refuse(request, 501, NULL, NULL, "no service takes this method");
}
