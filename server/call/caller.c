#include "server/call/caller.h"

#include "db/users.h"
#include "lib/base/text.h"
#include "server/access/sender.h"

const struct db_binding *caller_find_binding(struct initial_invite *invite)
{
	const struct db_binding *binding =
		sender_find_binding(invite->context, invite->message, &invite->identities,
				    invite->bodies.info.client_id);

	/* Whatever the body says of the caller is ignored. */
	if (binding)
		text_copy(invite->caller_id, URI_SIZE, binding->mcptt_id);
	return binding;
}

const char *caller_why_unbound(const struct initial_invite *invite, const char *otherwise)
{
	struct db *db = invite->context->db;

	for (size_t i = 0; i < invite->identities.count; i++) {
		const char *identity = invite->identities.uri[i];
		const struct db_binding *inactive = db_binding_any_of_public_id(db, identity, NULL);
		struct db_user user;

		if (db_user_find_by_public_id(db, identity, &user) == 0 && !user.enabled)
			return "the caller's profile is not enabled";
		if (inactive && inactive->state == DB_BINDING_DORMANT)
			return "the caller's device is registered, but no enabled profile allows "
			       "it";
		if (inactive && inactive->state == DB_BINDING_UNAUTHORISED)
			return "the caller's device is registered, but has not logged on";
	}
	return otherwise;
}
