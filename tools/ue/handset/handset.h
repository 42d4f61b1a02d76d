/* What every part of the handset shares, and the network that carries its calls. */
#ifndef TOOLS_UE_HANDSET_HANDSET_H
#define TOOLS_UE_HANDSET_HANDSET_H

#include "lib/sip/loop.h"
#include "lib/wire/location.h"
#include "tools/ue/handset/call.h"
#include "tools/ue/handset/keys.h"
#include "tools/ue/handset/options.h"

struct ue_media;
struct network;

struct handset {
	const struct options *options;
	struct loop *loop;
	struct addr address; /* ours, without a port */
	struct profile_list users;
	const struct profile *profile; /* ours, among the users */
	struct audio *audio;
	struct keys keys;
	struct network *network;
	struct buf failure; /* why the program cannot go on */
};

/* Those that return a text return NULL, or why the command makes no sense now. */
struct network_ops {
	const char *(*call)(struct network *network, const struct call_request *request);
	const char *(*answer)(struct network *network);
	/* With `disclose` the caller is told that the user declined. */
	const char *(*reject)(struct network *network, bool disclose);
	const char *(*hangup)(struct network *network);
	const char *(*declare_emergency)(struct network *network, bool alert);
	const char *(*cancel_emergency)(struct network *network);
	void (*who)(struct network *network);
	/* Of the established call, or NULL. */
	struct ue_media *(*media)(struct network *network);
	/* Ends any call, signs off, and then stops the loop. */
	void (*leave)(struct network *network);
	void (*free)(struct network *network);
};

/* What the user asks for outside any call. */
struct alert_request {
	enum {
		ALERT_RAISE,
		ALERT_CANCEL,
		ALERT_CANCEL_EMERGENCY /* of the group */
	} action;
	char target[URI_SIZE];     /* a group or a user */
	char originator[URI_SIZE]; /* of the alert to cancel; "" for our own */
	struct position position;
};

/* What needs a server. They return the same. */
struct group_ops {
	const char *(*set_affiliation)(struct network *network, const char *group_id, bool on);
	/* Whether this is the ID of a group that the client is affiliated to, or soon will be. */
	bool (*knows_group)(struct network *network, const char *id);
	const char *(*set_imminent_peril)(struct network *network, bool on);
	const char *(*send_alert)(struct network *network, const struct alert_request *request);
};

/* The first member of each kind of network. */
struct network {
	const struct network_ops *ops;
	const struct group_ops *groups; /* NULL off-network */
};

/* Loads the profile and the keys, and opens the sound files and devices. */
int handset_init(struct handset *handset, const struct options *options, struct buf *error);
void handset_free(struct handset *handset);

/* The floor priority to ask for. */
uint8_t handset_priority(const struct handset *handset);
/* From the users file, or NULL. */
const struct profile *handset_find_user(const struct handset *handset, const char *mcptt_id);

/* Runs the timer at a deadline (deadline.h). */
void timer_start_at(struct timer *timer, int64_t due_ms);

#endif
