#include "tools/ue/onnet/alert_receiver.h"

#include "tools/ue/base/event.h"

/* With a new emergency or imminent peril, a false alert-ind says only that it has no alert. */
void alert_receiver_show(const struct body *body, const char *group)
{
	const struct mcptt_info *info = &body->info;
	bool by_another = info->originated_by[0];
	char position[POSITION_TEXT_SIZE];

	if (info->alert == IND_TRUE)
		event_emit(EVENT_ALERT, LOG_TEXT("user", info->calling_user_id),
			   LOG_TEXT("group", group), LOG_TEXT("organization", info->organization),
			   LOG_TEXT("position", position_format(body->position, position)));
	else if (info->alert == IND_FALSE && info->emergency != IND_TRUE &&
		 info->imminent_peril != IND_TRUE)
		event_emit(
			EVENT_ALERT_CANCELLED,
			LOG_TEXT("user", by_another ? info->originated_by : info->calling_user_id),
			LOG_TEXT("group", group),
			LOG_TEXT("by", by_another ? info->calling_user_id : NULL));
}

/* The start of an emergency has a false imminentperil-ind, and the end of a peril the reverse. */
static void show_group_state(const struct mcptt_info *info)
{
	const struct log_field user = LOG_TEXT("user", info->calling_user_id);
	const struct log_field group = LOG_TEXT("group", info->calling_group_id);

	if (info->emergency == IND_TRUE)
		event_emit(EVENT_EMERGENCY_STARTED, user, group,
			   LOG_BOOL("alert", info->alert == IND_TRUE));
	else if (info->imminent_peril == IND_TRUE)
		event_emit(EVENT_IMMINENT_PERIL_STARTED, user, group);
	else if (info->imminent_peril == IND_FALSE)
		event_emit(EVENT_IMMINENT_PERIL_CANCELLED, user, group);
	else if (info->emergency == IND_FALSE)
		event_emit(EVENT_EMERGENCY_CANCELLED, user, group);
}

int alert_receiver_take_message(const struct message *message)
{
	struct body body;
	const struct mcptt_info *info = &body.info;

	if (!body_read(&body, message))
		return 400;
	if (info->alert_received == IND_TRUE) {
		event_emit(EVENT_ALERT_CONFIRMED, LOG_BOOL("cancel", info->alert == IND_FALSE));
	} else if (info->emergency_received != IND_TRUE) {
		if (info->alert == IND_ABSENT && info->emergency == IND_ABSENT &&
		    info->imminent_peril == IND_ABSENT)
			return 415;
		show_group_state(info);
		alert_receiver_show(&body, info->calling_group_id);
	}
	return 200;
}
