#include "tools/ue/onnet/sip_emergency.h"

void sip_emergency_init(struct sip_emergency *emergency, const struct call_request *request,
			bool outgoing)
{
	*emergency =
		(struct sip_emergency){ .declared = { .ours = request->emergency && outgoing,
						      .theirs = request->emergency && !outgoing } };
}

void sip_emergency_describe(const struct options *options, bool alert, struct content *content,
			    struct mcptt_info *info)
{
	content_header(content, "Resource-Priority", options->resource_priority);
	info->emergency = IND_TRUE;
	info->alert = alert ? IND_TRUE : IND_FALSE;
}

void sip_emergency_take_answer(struct sip_emergency *emergency, const struct call_request *request,
			       const struct mcptt_info *info, bool alert_refused)
{
	/* The server keeps an emergency from one call to the next. */
	emergency->declared.theirs = !request->emergency && info->emergency == IND_TRUE;
	emergency->alerting = request->alert && !alert_refused;
}

void sip_emergency_upgraded(struct sip_emergency *emergency, const char *id, bool alert)
{
	emergency->alerting |= alert;
	emergency->declared.ours = false;
	emergency_declare(&emergency->declared.ours, id, emergency->alerting);
}

void sip_emergency_downgraded(struct sip_emergency *emergency, const char *id, bool alert_refused)
{
	emergency->alerting &= alert_refused;
	emergency->declared.ours = true;
	emergency_cancel(&emergency->declared, id);
}

/* A cancel names the other party also when an operator or a timer is behind it. */
void sip_emergency_take_request(struct sip_emergency *emergency, const char *peer,
				const struct mcptt_info *info)
{
	if (info->emergency == IND_TRUE)
		emergency_declare(&emergency->declared.theirs,
				  info->calling_user_id[0] ? info->calling_user_id : peer,
				  info->alert == IND_TRUE);
	else if (info->emergency == IND_FALSE)
		emergency_cancel(&emergency->declared, NULL);
}
