/* A call's emergency, imminent peril and alert, as its INVITEs and their responses tell them. */
#ifndef TOOLS_UE_ONNET_SIP_EMERGENCY_H
#define TOOLS_UE_ONNET_SIP_EMERGENCY_H

#include "lib/sip/content.h"
#include "lib/wire/mcptt_info.h"
#include "tools/ue/handset/handset.h"

#define PERIL_OUTRANKED "the group is in an emergency"

struct sip_emergency {
	struct ue_emergency declared;
	bool alerting; /* we have raised an alert */
};

void sip_emergency_init(struct sip_emergency *emergency, const struct call_request *request,
			bool outgoing);
/* Adds what an INVITE of ours says to declare one. */
void sip_emergency_describe(const struct options *options, bool alert, struct content *content,
			    struct mcptt_info *info);
void sip_emergency_describe_peril(const struct options *options, struct content *content,
				  struct mcptt_info *info);
/* From the 2xx to our first INVITE. `in_part`: it has Warning 149. */
void sip_emergency_take_answer(struct sip_emergency *emergency, const struct call_request *request,
			       const struct mcptt_info *info, bool in_part);

/* These tell the user. The first three follow a 2xx to our re-INVITE; `id` is our own. */
void sip_emergency_upgraded(struct sip_emergency *emergency, const char *id, bool alert);
void sip_emergency_downgraded(struct sip_emergency *emergency, const char *id, bool alert_refused);
void sip_emergency_peril_changed(struct sip_emergency *emergency, const char *id, bool on);
/* The server has answered a request for imminent peril with Warning 149. */
void sip_emergency_outranks_peril(struct sip_emergency *emergency);
void sip_emergency_take_request(struct sip_emergency *emergency, const char *peer,
				const struct mcptt_info *info);

#endif
