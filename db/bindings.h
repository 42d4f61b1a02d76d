/*
 * Bindings of a public identity and a client to an MCPTT ID (TS 24.379 7.3), keyed by public
 * identity and client ID. A binding that is returned is the store's, and is valid until the next
 * change to any binding or the return to the event loop. Look-ups pass over expired bindings.
 */
#ifndef DB_BINDINGS_H
#define DB_BINDINGS_H

#include "db/db.h"
#include "lib/base/addr.h"

#define DB_CSK_SIZE 16
#define DB_CSK_RAND_MAX 255

/* The values of both enums are stored. */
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
	const char *public_id;
	const char *client_id;
	const char *mcptt_id;
	const char *contact;
	const char *transport; /* "udp", "tcp" or "tls" */
	struct addr source;
	enum db_authorised_by authorised_by;
	bool tagged; /* its Contact had the MCPTT feature tag (TS 24.379 7.1) */
	int64_t registered_ms;
	int64_t expires_ms;

	/* The publication (RFC 3903), if etag is not empty. */
	const char *etag;
	enum db_published_mode published_mode;
	int64_t publication_expires_ms;

	const struct db_csk *csk; /* or NULL */
};

/*
 * Adds or replaces, copying everything. To change one member, copy the struct that a look-up gave,
 * change the copy and put it. Returns 0, EINVAL or ENOMEM; a failure changes nothing.
 */
int db_binding_put(struct db *db, const struct db_binding *binding);
/* Does nothing if there is none. The texts may be the binding's own. */
void db_binding_delete(struct db *db, const char *public_id, const char *client_id);

const struct db_binding *db_binding_find(struct db *db, const char *public_id,
					 const char *client_id);
const struct db_binding *db_binding_find_by_etag(struct db *db, const char *etag);

/* Each walks from the most recently registered: pass NULL, then the last result, until NULL. */
const struct db_binding *db_binding_of_public_id(struct db *db, const char *public_id,
						 const struct db_binding *after);
const struct db_binding *db_binding_of_user(struct db *db, const char *mcptt_id,
					    const struct db_binding *after);
/* Walks all of them, in no order. */
const struct db_binding *db_binding_next(struct db *db, const struct db_binding *after);

/*
 * The device that a private call goes to: the one whose public identity or client ID is
 * `designated` (which may be ""), else the most recently registered. NULL if there is none.
 */
const struct db_binding *db_binding_choose(struct db *db, const char *mcptt_id,
					   const char *designated);

/*
 * Call it about once a second; it costs nothing while nothing is due. Deletes each expired binding
 * after reporting it (`expired` must change no binding), and clears expired publications. A long
 * backlog is worked off over several calls.
 */
void db_bindings_expire(struct db *db, int64_t now_ms,
			void (*expired)(void *argument, const struct db_binding *binding),
			void *argument);

#endif
