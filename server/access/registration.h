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

#endif
