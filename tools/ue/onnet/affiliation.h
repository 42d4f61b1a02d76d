/*
 * The groups whose calls this client wants (TS 24.379 9.2.1). A PUBLISH holds the whole list, which
 * the server and a dispatcher change too. So each is the last notified list with the user's
 * changes.
 */
#ifndef TOOLS_UE_ONNET_AFFILIATION_H
#define TOOLS_UE_ONNET_AFFILIATION_H

#include "tools/ue/onnet/registration.h"
#include "tools/ue/onnet/subscriber.h"

struct ue_group {
	struct ue_group *next;
	char id[URI_SIZE];
	enum pidf_status status; /* as last notified */
	enum {
		CHANGE_NONE,
		CHANGE_AFFILIATE,
		CHANGE_DEAFFILIATE
	} change;
	bool is_published; /* the change is in the PUBLISH that is under way */
};

struct ue_affiliation {
	struct agent *agent;
	/* Changes have been made or refused. */
	void (*settled)(struct ue_affiliation *affiliation);
	struct subscriber subscriber;
	struct standalone publishing;
	struct timer notify_timer, refresh_timer;
	struct ue_group *groups;
	bool must_publish;
	bool has_published;
	bool must_restore;   /* the next NOTIFY may come from a server that has lost our list */
	char p_id[TAG_SIZE]; /* of the PUBLISH whose outcome is not known yet, or "" */
	char etag[REGISTRATION_ETAG_SIZE];
};

void ue_affiliation_init(struct ue_affiliation *affiliation, struct agent *agent,
			 void (*settled)(struct ue_affiliation *affiliation));
/* For a server that may know nothing of us: subscribes, and publishes again if we ever have. */
void ue_affiliation_start(struct ue_affiliation *affiliation);
void ue_affiliation_stop(struct ue_affiliation *affiliation);
void ue_affiliation_free(struct ue_affiliation *affiliation);

/* Returns NULL, or why the command makes no sense now. */
const char *ue_affiliation_change(struct ue_affiliation *affiliation, const char *group_id,
				  bool affiliate);
/* NULL unless the client is affiliated to it, or that is changing. */
const struct ue_group *ue_affiliation_find(const struct ue_affiliation *affiliation,
					   const char *group_id);
/* Lists the groups for the user. */
void ue_affiliation_show(const struct ue_affiliation *affiliation);

#endif
