/*
 * Bindings of a registered contact to an MCPTT ID (TS 24.379 7.3), keyed by public identity and
 * device. A binding that is returned is the store's, and is valid until the next change to any
 * binding or the return to the event loop. Look-ups pass over expired bindings, and over those that
 * are not active unless they say otherwise.
 */
#ifndef DB_BINDINGS_H
#define DB_BINDINGS_H

#include "db/db.h"
#include "db/user_watcher.h"
#include "lib/base/addr.h"

#define DB_CSK_SIZE 16
#define DB_CSK_RAND_MAX 255

/* The values of these enums are stored. */
enum db_binding_state {
	DB_BINDING_ACTIVE,
	DB_BINDING_DORMANT,      /* no enabled profile allows it at present (db/dormancy.h) */
	DB_BINDING_UNAUTHORISED, /* it has logged off, or has yet to give a token */
	DB_BINDING_NOT_MCPTT     /* a contact for another service, such as VoLTE */
};

enum db_authorised_by {
	DB_BY_PROFILE,
	DB_BY_REGISTER_TOKEN,
	DB_BY_PUBLISH_TOKEN
};

enum db_published_mode {
	DB_PUBLISHED_NONE,
	DB_PUBLISHED_MANUAL,
	DB_PUBLISHED_AUTOMATIC
};

/* The client-server key (TS 33.180 5.4). */
struct db_csk {
	uint8_t key[DB_CSK_SIZE];
	uint32_t id;
	uint8_t rand[DB_CSK_RAND_MAX];
	uint8_t rand_len;
	uint32_t first_run; /* for db_key_epoch; db_binding_put fills in a 0 */
};

/* Times are wall-clock milliseconds. An absent text may be put as NULL, and is read as "". */
struct db_binding {
	const char *public_id;       /* at which it is called */
	struct text_list associated; /* the rest of its implicit set (TS 23.228 5.2.1a) */
	const char *client_id;
	const char *contact_key; /* stands for client_id in the key of a client that gave none */
	enum db_binding_state state;
	const char *mcptt_id; /* absent unless it is active, or dormant and once was */
	const char *contact;
	const char *instance;  /* RFC 5626 */
	const char *gruu;      /* RFC 5627 */
	uint32_t call_id_hash; /* of the client's last REGISTER, or 0 */
	uint32_t cseq;         /* likewise */
	const char *transport; /* "udp", "tcp" or "tls" */
	struct addr source;
	enum db_authorised_by authorised_by;
	bool tagged; /* its Contact had the MCPTT feature tag (TS 24.379 7.1) */
	int64_t registered_ms;
	int64_t expires_ms;
	bool by_publication;     /* no REGISTER is known, so a PUBLISH has set expires_ms */
	uint32_t password_check; /* db_password_check when the client registered directly, or 0 */

	/* The publication (RFC 3903), if etag is not empty. */
	const char *etag;
	enum db_published_mode published_mode;
	int64_t publication_expires_ms;

	const struct db_csk *csk; /* or NULL */
};

/* The second part of its key. */
const char *db_binding_device(const struct db_binding *binding);
/* public_id, then the associated identities, then NULL. */
const char *db_binding_identity(const struct db_binding *binding, size_t index);
/* What is left of a binding without its user, settings and key. It borrows from the binding. */
struct db_binding db_binding_without_user(const struct db_binding *binding,
					  enum db_binding_state state);

/*
 * Adds or replaces, copying everything. To change one member, copy the struct that a look-up gave,
 * change the copy and put it. Returns 0, EINVAL or ENOMEM; a failure changes nothing.
 */
int db_binding_put(struct db *db, const struct db_binding *binding);
/* The same, in place of `old`, which may be NULL or have another key. */
int db_binding_replace(struct db *db, const struct db_binding *old,
		       const struct db_binding *binding);
/* Does nothing if there is none. The texts may be the binding's own. */
void db_binding_delete(struct db *db, const char *public_id, const char *device);

const struct db_binding *db_binding_find(struct db *db, const char *public_id, const char *device);
const struct db_binding *db_binding_find_by_etag(struct db *db, const char *etag);

/*
 * Each walks from the most recently registered: pass NULL, then the last result, until NULL. Any
 * identity of an implicit set finds its bindings.
 */
const struct db_binding *db_binding_of_public_id(struct db *db, const char *public_id,
						 const struct db_binding *after);
const struct db_binding *db_binding_of_user(struct db *db, const char *mcptt_id,
					    const struct db_binding *after);
/* Walks all of them, in no order. */
const struct db_binding *db_binding_next(struct db *db, const struct db_binding *after);

/* The same, with the bindings that are not active. */
const struct db_binding *db_binding_any_of_public_id(struct db *db, const char *public_id,
						     const struct db_binding *after);
const struct db_binding *db_binding_any_next(struct db *db, const struct db_binding *after);

/* Goes round the dormant bindings, expired or not: the one that has waited longest, or NULL. */
const struct db_binding *db_binding_next_dormant(struct db *db);

/* Whether `designated` is one of its public identities, its client ID or its instance ID. */
bool db_binding_is_designated(const struct db_binding *binding, const char *designated);
/*
 * The device that a private call goes to: the `designated` one (which may be ""), else the most
 * recently registered. NULL if there is none.
 */
const struct db_binding *db_binding_choose(struct db *db, const char *mcptt_id,
					   const char *designated);

/*
 * The watcher hears of each binding that has a user. `replaced` gets its argument, and is called
 * before db_binding_replace; it may change anything but bindings. Zeros stop both.
 */
void db_bindings_watch(struct db *db, struct db_user_watcher watcher,
		       void (*replaced)(void *argument, const struct db_binding *old,
					const struct db_binding *binding));

/*
 * Call it about once a second; it costs nothing while nothing is due. Deletes each expired binding
 * after reporting it (`expired` must change no binding), and clears expired publications. A long
 * backlog is worked off over several calls.
 */
void db_bindings_expire(struct db *db, int64_t now_ms,
			void (*expired)(void *argument, const struct db_binding *binding),
			void *argument);

#endif
