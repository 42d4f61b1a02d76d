/* Who may call whom. The checks read the store and change nothing. Identities are normalized. */
#ifndef AUTHZ_CALL_H
#define AUTHZ_CALL_H

#include "authz/verdict.h"
#include "db/bindings.h"
#include "db/users.h"

/* What the INVITE asks for. With both headers, set `forced` and the Answer-Mode. */
enum authz_mode {
	AUTHZ_MODE_NONE,
	AUTHZ_MODE_AUTOMATIC, /* Answer-Mode: Auto */
	AUTHZ_MODE_MANUAL     /* Answer-Mode: Manual */
};

struct authz_call {
	const char *callee; /* NULL if the request names none, or several */
	const char *domain; /* ours, if the callee was looked for among the partners; or NULL */
	enum authz_mode mode;
	bool forced;    /* Priv-Answer-Mode: Auto */
	bool emergency; /* max_calls does not block it; authz_emergency checks the right to it */
	bool no_codec;  /* the offer has no acceptable speech codec */
};

struct authz_party {
	struct db_user user;
	const struct db_binding *binding; /* valid as db/bindings.h says */
	bool at_max_calls;                /* so an emergency call pre-empts one of its calls */
	bool automatic;                   /* the callee only: the commencement mode that applies */
};

/*
 * The binding that a request from this public identity speaks for (TS 24.379 11.1.1.3.1.1): the
 * one with this client ID, else the one from this source, else the latest. Either may be NULL.
 */
const struct db_binding *authz_find_caller(struct db *db, const char *public_id,
					   const char *client_id, const struct addr *source);

/* For a call of any kind: 141 unless the binding is of an enabled user. */
struct verdict authz_caller(struct db *db, const struct db_binding *binding,
			    struct authz_party *caller);

/*
 * The originating participating function (11.1.1.3.1.1): 141, 145, 107, 125, 126, 144, 488, 143,
 * 124. `binding` may be NULL, which gives 141. Check before db_call_add counts this call.
 */
struct verdict authz_originating(struct db *db, const struct db_binding *binding,
				 const struct authz_call *call, struct authz_party *caller);

/* The terminating participating function (11.1.1.3.2): 404, 146, 127, 159, 486. */
struct verdict authz_terminating(struct db *db, const char *caller_id,
				 const struct authz_call *call, struct authz_party *callee);

/* A registered callee's own answer mode: the one it published, else that of its profile. */
bool authz_is_set_to_automatic(const struct authz_party *callee);

/* Emergency rights (6.3.3.1.13), of the local user who asks. A refusal is 403 with no Warning. */
struct verdict authz_emergency(struct db *db, const struct db_user *user, const char *peer);
struct verdict authz_alert(struct db *db, const struct db_user *user, const char *peer);
struct verdict authz_cancel_emergency(const struct db_user *user);
struct verdict authz_cancel_alert(const struct db_user *user);

#endif
