#include "tools/ue/onnet/sip_emergency.h"

void sip_emergency_init(struct sip_emergency *emergency, const struct call_request *request,
			bool outgoing)
{
	*emergency =
		(struct sip_emergency){ .declared = { .ours = request->emergency && outgoing,
						      .theirs = request->emergency && !outgoing,
						      .imminent_peril = request->imminent_peril } };
}

void sip_emergency_describe(const struct options *options, bool alert, struct content *content,
			    struct mcptt_info *info)
{
	content_header(content, "Resource-Priority", options->resource_priority);
	info->emergency = IND_TRUE;
	info->alert = alert ? IND_TRUE : IND_FALSE;
}

/* With neither of the other two indicators, or the server answers 403 with Warning 150. */
void sip_emergency_describe_peril(const struct options *options, struct content *content,
				  struct mcptt_info *info)
{
	content_header(content, "Resource-Priority", options->imminent_peril_priority);
	info->imminent_peril = IND_TRUE;
}

void sip_emergency_take_answer(struct sip_emergency *emergency, const struct call_request *request,
			       const struct mcptt_info *info, bool in_part)
{
	/* The server keeps an emergency from one call to the next. */
	emergency->declared.theirs = !request->emergency && (info->emergency == IND_TRUE ||
							     (request->imminent_peril && in_part));
	emergency->declared.imminent_peril =
		!emergency_is_on(emergency->declared) &&
		(request->imminent_peril || info->imminent_peril == IND_TRUE);
	emergency->alerting = request->alert && !in_part;
}

void sip_emergency_upgraded(struct sip_emergency *emergency, const char *id, bool alert)
{
	emergency->alerting |= alert;
	emergency->declared.ours = false;
	emergency->declared.imminent_peril = false;
	emergency_declare(&emergency->declared.ours, id, emergency->alerting);
}

void sip_emergency_downgraded(struct sip_emergency *emergency, const char *id, bool alert_refused)
{
	emergency->alerting &= alert_refused;
	emergency->declared.ours = true;
	emergency_cancel(&emergency->declared, id);
}

void sip_emergency_peril_changed(struct sip_emergency *emergency, const char *id, bool on)
{
	emergency->declared.imminent_peril = !on;
	emergency_set_imminent_peril(&emergency->declared, on, id);
}

void sip_emergency_outranks_peril(struct sip_emergency *emergency)
{
	call_show_imminent_peril_refused(false, &(struct call_end){ .reason = PERIL_OUTRANKED });
	if (!emergency_is_on(emergency->declared))
		emergency_declare(&emergency->declared.theirs, NULL, false);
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

	if (emergency_is_on(emergency->declared))
		emergency->declared.imminent_peril = false;
	else if (info->imminent_peril != IND_ABSENT)
		emergency_set_imminent_peril(
			&emergency->declared, info->imminent_peril == IND_TRUE,
			info->imminent_peril == IND_TRUE ? info->calling_user_id : NULL);
}
