/* Service authorisation (TS 24.379 7.2): REGISTER, then PUBLISH of the settings, kept fresh. */
#ifndef TOOLS_UE_ONNET_REGISTRATION_H
#define TOOLS_UE_ONNET_REGISTRATION_H

#include "lib/sip/standalone.h"
#include "tools/ue/onnet/agent.h"

#define REGISTRATION_ETAG_SIZE 256

struct ue_registration;

struct registration_handler {
	/* It is ready, at a server that may hold nothing else of ours. */
	void (*created)(struct ue_registration *registration);
	/* It has become ready, or a try has failed. */
	void (*changed)(struct ue_registration *registration);
};

struct ue_registration {
	struct agent *agent;
	struct standalone registering, publishing;
	struct timer timer;
	enum {
		REGISTRATION_STARTING, /* a failure now ends the program */
		REGISTRATION_READY,
		REGISTRATION_LOST,
		REGISTRATION_LEAVING
	} state;
	bool is_bound;
	unsigned early_publishes;
	uint32_t asked_s;
	uint32_t granted_s;
	bool was_forgotten; /* the server did not know our last publication */
	const struct registration_handler *handler;
	char etag[REGISTRATION_ETAG_SIZE];
	struct buf token;
	struct buf csk_upload;
};

void registration_start(struct ue_registration *registration, struct agent *agent,
			const struct registration_handler *handler);
/* The server has shown that it has forgotten us: registers again at once. */
void registration_renew(struct ue_registration *registration, const char *reason);
/* The server reaches us over that connection, so the registration ends with it. */
void registration_on_disconnected(struct ue_registration *registration, const char *reason);
/* De-registers. Stops the loop once the server has answered, or at once if there is nothing to
 * undo. */
void registration_leave(struct ue_registration *registration);
void registration_free(struct ue_registration *registration);

enum profile_answer_mode registration_answer_mode(const struct handset *handset);

#endif
