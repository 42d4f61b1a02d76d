/* What the on-network floor participant and the off-network one have in common. */
#ifndef TOOLS_UE_FLOOR_MACHINE_H
#define TOOLS_UE_FLOOR_MACHINE_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/uri.h"
#include "lib/wire/floor_msg.h"
#include "tools/ue/base/deadline.h"
#include "tools/ue/base/settings.h"

struct floor_machine;

/* Who has declared an emergency in the call. Call control decides this, never a floor message. */
struct ue_emergency {
	bool ours;
	bool theirs;
	bool imminent_peril; /* of a group call. An emergency ends it */
};

enum floor_start {
	FLOOR_START_LISTENING,
	FLOOR_START_REQUESTED, /* by the implicit request of the call set-up */
	FLOOR_START_GRANTED
};

/* The steps of an upgrade to emergency, which asks for the floor too. */
enum floor_upgrade {
	FLOOR_UPGRADE_SENT,
	FLOOR_UPGRADE_ACCEPTED,
	FLOOR_UPGRADE_REFUSED
};

struct floor_ops {
	void (*start)(struct floor_machine *machine, enum floor_start start, int64_t now_ms);
	void (*press)(struct floor_machine *machine, int64_t now_ms);
	void (*release)(struct floor_machine *machine, int64_t now_ms);
	void (*upgrade)(struct floor_machine *machine, enum floor_upgrade step, int64_t now_ms);
	void (*message)(struct floor_machine *machine, const struct floor_msg *msg, int64_t now_ms);
	void (*speech)(struct floor_machine *machine, uint32_t ssrc, int64_t now_ms);
	void (*advance)(struct floor_machine *machine, int64_t now_ms);
	/* Whether we have the floor or wait for it. */
	bool (*has_or_awaits_floor)(const struct floor_machine *machine);
};

struct floor_host {
	void (*send)(void *user, const struct floor_msg *msg);
	/* Start or stop sending speech. `grant` may be NULL. */
	void (*talk)(void *user, bool talk, const struct floor_msg *grant);
	/* The off-network T230. */
	void (*inactive)(void *user);
};

struct floor_machine {
	const struct floor_ops *ops;
	const struct floor_host *host;
	void *user;
	const struct settings *settings;

	const char *id;
	const char *peer;
	uint32_t ssrc; /* in the header of what we send */
	uint8_t priority;
	uint8_t peer_priority_limit; /* off-network */
	bool queueing;
	bool broadcast;
	struct ue_emergency emergency;

	struct repeat repeat; /* no state repeats more than one message */
	int64_t due_ms;       /* and none runs more than one other timer */
	enum {
		TALKER_UNKNOWN,
		TALKER_NOBODY,
		TALKER_US,
		TALKER_PEER
	} talker; /* as last shown to the user */
	char talking_peer[URI_SIZE];
};

bool emergency_is_on(struct ue_emergency emergency);

int64_t floor_deadline(const struct floor_machine *machine);

/* For the machines. A message with our SSRC and the Floor Indicator. */
struct floor_msg floor_message(const struct floor_machine *machine, enum floor_type type);

/* These tell the user, and start or stop our speech, only on a change. */
void floor_show_granted(struct floor_machine *machine, const struct floor_msg *grant);
void floor_show_taken(struct floor_machine *machine, const struct floor_msg *taken);
void floor_show_idle(struct floor_machine *machine);
void floor_show_released(struct floor_machine *machine);
void floor_show_revoked(struct floor_machine *machine, unsigned cause);
void floor_stop_talking(struct floor_machine *machine);

void floor_show_denied(const struct floor_msg *deny);
void floor_show_unanswered(void);
void floor_show_queued(const struct floor_msg *info);

#endif
