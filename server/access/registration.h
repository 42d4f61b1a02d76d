/* One REGISTER or PUBLISH on its way through the registrar. Private to server/access. */
#ifndef SERVER_ACCESS_REGISTRATION_H
#define SERVER_ACCESS_REGISTRATION_H

#include "db/bindings.h"
#include "db/users.h"
#include "lib/sip/contacts.h"
#include "lib/wire/poc_settings.h"
#include "server/access/device_watcher.h"
#include "server/access/refusal_cause.h"
#include "server/common/bodies.h"
#include "server/common/context.h"

#define MAX_CONTACTS 16
#define DEFAULT_EXPIRES_S 3600

struct registration {
	struct context *context;
	const struct device_watcher *watcher;
	struct refusal_counts *refusals;
	const struct message *message;
	struct identities identities;
	const char *public_id; /* under which its bindings are looked up */

	/* What the request says. */
	struct message inner;          /* the client's REGISTER inside a third-party one */
	struct message inner_response; /* the core's 200 to it */
	struct bodies bodies;          /* the client's */
	struct text_list implicit_set; /* the identity to call comes first */
	bool states_implicit_set;
	struct contact contacts[MAX_CONTACTS]; /* with the times granted */
	size_t contact_count;
	const struct contact *contact; /* the one being dealt with, or NULL */
	const char *client_id;         /* of that contact, or "" */
	uint32_t expires_s;            /* as granted */
	uint32_t asked_expires_s;
	uint32_t call_id_hash; /* of the client's REGISTER, or 0 */
	uint32_t cseq;         /* likewise */
	bool is_query;
	enum poc_answer_mode mode;

	/* What has been proved. */
	char token_user[URI_SIZE]; /* "" without a token */
	bool has_csk;
	struct db_csk csk;
	enum refusal_cause why_no_user; /* set by device_user if a profile is missing or disabled */

	/* For the 200. */
	bool has_other_devices;
	struct content reply;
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

/* register_read.c */

struct refusal register_read(struct registration *registration);
/* The time granted to a client that asks for this many seconds, or 423. */
struct refusal registration_grant(const struct context *context, uint32_t asked_s,
				  uint32_t *granted_s);

/* implicit_set.c */

/* Fills in implicit_set, and makes public_id a member that has bindings if there is one. */
struct refusal implicit_set_read(struct registration *registration);
/* The profile of its first member that has one. Returns 0, ENOENT or EIO. */
int implicit_set_find_user(const struct registration *registration, struct db_user *user);

/* device_match.c */

/* The request's Contact with this URI, or NULL. */
const struct contact *device_listed_contact(const struct registration *registration,
					    const char *uri);
/* The binding of the device that sent the request, active or not. NULL for a new device. */
const struct db_binding *device_find(const struct registration *registration);
/* Whether the request names that device, and does not merely resemble it. */
bool device_is_named(const struct registration *registration, const struct db_binding *binding);

/* devices.c */

/* The token's user, else that of the device's token or of the public identity's profile. */
struct refusal device_user(struct registration *registration, char mcptt_id[URI_SIZE]);
/* Now, but later than any other device of the user, so that "most recent" is never a tie. */
int64_t device_registration_time(const struct registration *registration, const char *mcptt_id);
/* The device's binding, or a new one, with all that both methods say of it. */
struct db_binding device_draft(const struct registration *registration, const char *mcptt_id);
/* Stores the draft in place of the device's binding, if registration.max_devices allows. */
struct refusal device_store(struct registration *registration, const struct db_binding *draft);
void device_remove(struct db *db, const struct db_binding *binding, const char *reason);
/* Takes the user from a device that stays registered. */
void device_unbind(struct db *db, const struct db_binding *binding, enum db_binding_state state,
		   const char *reason);
void device_log_removed(const struct db_binding *binding, const char *reason);

#endif
