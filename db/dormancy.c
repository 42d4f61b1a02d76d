#include "db/dormancy.h"

#include <endian.h>
#include <errno.h>
#include <string.h>

#include "db/bindings.h"
#include "db/internal.h"
#include "db/users.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

#define REVIEWED_AT_ONCE 500

uint32_t db_password_check(struct db *db, const char *public_id)
{
	struct ha1_set hashes;
	uint32_t check = 0;

	if (db_user_find_ha1(db, public_id, &hashes) == 0)
		memcpy(&check, hashes.hash[HA1_USER][DIGEST_SHA256], sizeof(check));
	explicit_bzero(&hashes, sizeof(hashes));
	return be32toh(check);
}

/*
 * The profile that would allow the binding, were it enabled: that of its token, or one that lists
 * one of its identities. Once a binding has had a user it takes no other. Returns 0, ENOENT or EIO.
 */
static int find_profile(struct db *db, const struct db_binding *binding, struct db_user *user)
{
	const char *identity;

	if (binding->authorised_by != DB_BY_PROFILE)
		return db_user_find(db, binding->mcptt_id, user);
	for (size_t i = 0; (identity = db_binding_identity(binding, i)) != NULL; i++) {
		int err = db_user_find_by_public_id(db, identity, user);

		if (err == EIO)
			return err;
		if (!err && (!*binding->mcptt_id || strcmp(user->mcptt_id, binding->mcptt_id) == 0))
			return 0;
	}
	return ENOENT;
}

/* A new password shuts out the device that knew only the old one. */
static bool has_new_password(struct db *db, const struct db_binding *binding)
{
	const uint32_t check =
		binding->password_check ? db_password_check(db, binding->public_id) : 0;

	return check && check != binding->password_check;
}

static void suspend(struct db *db, const struct db_binding *binding, bool is_disabled)
{
	struct db_binding next = *binding;

	next.state = DB_BINDING_DORMANT;
	/* Disabling a user is the only way to revoke a token that has been accepted. */
	if (is_disabled && binding->authorised_by != DB_BY_PROFILE)
		next = db_binding_without_user(binding, DB_BINDING_UNAUTHORISED);
	if (next.state == binding->state)
		return;
	if (binding->state == DB_BINDING_ACTIVE)
		log_limited(LEVEL_INFO, "unregistered", LOG_TEXT("user", binding->mcptt_id),
			    LOG_TEXT("public_id", binding->public_id),
			    LOG_TEXT("reason", "no profile allows it any more"));
	if (db_binding_put(db, &next) != 0)
		db_binding_delete(db, binding->public_id, db_binding_device(binding));
}

static void resume(struct db *db, const struct db_binding *binding, const char *mcptt_id)
{
	struct db_binding next = *binding;

	next.state = DB_BINDING_ACTIVE;
	next.mcptt_id = mcptt_id;
	log_limited(LEVEL_INFO, "registration_resumed", LOG_TEXT("user", mcptt_id),
		    LOG_TEXT("public_id", binding->public_id));
	db_binding_put(db, &next); /* after a failure it is dormant until its next REGISTER */
}

static void review_binding(struct db *db, const struct db_binding *binding)
{
	struct db_user user;
	int err = find_profile(db, binding, &user);

	if (err == EIO)
		return;
	if (err || !user.enabled)
		suspend(db, binding, !err);
	else if (binding->state == DB_BINDING_DORMANT && !has_new_password(db, binding))
		resume(db, binding, user.mcptt_id);
}

void dormancy_review_user(struct db *db, const char *mcptt_id)
{
	const struct db_binding *next = db_binding_of_user(db, mcptt_id, NULL);

	for (const struct db_binding *binding; (binding = next) != NULL;) {
		next = db_binding_of_user(db, mcptt_id, binding);
		review_binding(db, binding);
	}
}

bool dormancy_review_some(struct db *db, struct dormancy_review *review)
{
	if (!review->has_begun)
		*review = (struct dormancy_review){ true, bindings_count(db, DB_BINDING_DORMANT) };
	for (int i = 0; i < REVIEWED_AT_ONCE && review->left > 0; i++, review->left--) {
		const struct db_binding *binding = db_binding_next_dormant(db);

		if (binding && binding->expires_ms > clock_wall_ms())
			review_binding(db, binding);
	}
	return review->left == 0;
}
