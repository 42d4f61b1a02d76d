#include "server/alert/change.h"

#include <string.h>

#include "lib/base/text.h"

#define MAX_LOCATION_BYTES 8192

const struct part *alert_location(const struct bodies *bodies)
{
	const struct part *location = bodies_location(bodies);

	return location && location->len <= MAX_LOCATION_BYTES ? location : NULL;
}

struct emergency_change emergency_change_of(const struct group_ruling *ruling, const char *user,
					    const struct db_user *profile,
					    const struct bodies *bodies)
{
	struct emergency_change change = { .indication = ruling->change,
					   .user = user,
					   .alerting_user =
						   rules_alerting_user(user, &bodies->info) };

	if (ruling->change.alert == IND_TRUE) {
		change.organization = profile ? profile->organization : bodies->info.organization;
		change.location = alert_location(bodies);
	}
	return change;
}

struct emergency_change emergency_change_of_alert(const struct db_declaration *alert,
						  struct part *location)
{
	*location = (struct part){ .body = alert->location, .len = strlen(alert->location) };
	return (struct emergency_change){ .target = alert->target,
					  .to_group = alert->to_group,
					  .indication.alert = IND_TRUE,
					  .user = alert->user,
					  .alerting_user = alert->user,
					  .organization = alert->organization,
					  .location = location->len ? location : NULL };
}

void emergency_change_describe(const struct emergency_change *change, struct mcptt_info *info)
{
	indication_put(info, change->indication);
	text_copy(info->calling_user_id, URI_SIZE, change->user);
	text_copy(info->calling_group_id, URI_SIZE, change->to_group ? change->target : NULL);
	text_copy(info->organization, sizeof(info->organization), change->organization);
	/* It is how the user's own client learns that its alert was cancelled for it. */
	if (info->alert == IND_FALSE &&
	    (change->by || strcmp(change->alerting_user, change->user) != 0))
		text_copy(info->originated_by, URI_SIZE, change->alerting_user);
}
