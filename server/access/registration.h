/* One REGISTER or PUBLISH on its way through the registrar. Private to server/access. */
#ifndef SERVER_ACCESS_REGISTRATION_H
#define SERVER_ACCESS_REGISTRATION_H

#include "db/bindings.h"
#include "lib/wire/poc_settings.h"
#include "server/bodies.h"
#include "server/server.h"

struct registration {
	struct server *server;
	const struct message *message;
	struct identities identities;
	const char *public_id; /* the one of them that it is about */

	/* What the request says. */
	struct message inner; /* the client's REGISTER inside a third-party one */
	struct bodies bodies; /* the client's */
	const char *contact;  /* the device's URI, "*", or NULL */
	bool tagged;          /* that Contact has the MCPTT feature tag */
	uint32_t expires_s;   /* as granted */
	enum poc_answer_mode mode;

	/* What has been proved. */
	char token_user[URI_SIZE]; /* "" without a token */
	bool has_csk;
	struct db_csk csk;

	struct content reply; /* for the 200 */
};

/*
 * Each method has three steps. `read` fills in what the request says. `user` names who the device
 * would be bound to, or "" if the request binds nothing. `commit` changes the store.
 */
struct registration_steps {
	struct refusal (*read)(struct registration *registration);
	struct refusal (*user)(struct registration *registration, char mcptt_id[URI_SIZE]);
	struct refusal (*commit)(struct registration *registration, const char *mcptt_id);
};

extern const struct registration_steps register_steps;
extern const struct registration_steps publish_steps;

/* devices.c */

/* The binding of the device that sent the request, or NULL for a new device. */
const struct db_binding *device_find(const struct registration *registration);
/* The token's user, else that of the device's token or of the public identity's profile. */
struct refusal device_user(const struct registration *registration, char mcptt_id[URI_SIZE]);
/* Now, but later than any other device of the user, so that "most recent" is never a tie. */
int64_t device_registration_time(const struct registration *registration, const char *mcptt_id);
/* The device's binding, or a new one, with all that both methods say of it. */
struct db_binding device_draft(const struct registration *registration, const char *mcptt_id);
/* Stores the draft in place of the device's binding, if registration.max_devices allows. */
struct refusal device_store(struct registration *registration, const struct db_binding *draft);
void device_remove(struct db *db, const struct db_binding *binding, const char *reason);
void device_log_removed(const struct db_binding *binding, const char *reason);

#endif
