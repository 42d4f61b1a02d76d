#include "server/access/implicit_set.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"

#define MAX_ASSOCIATED_URIS 64

/* Which associated identity the device is called at: the one with the highest sum. */
enum preference {
	PREFER_REGISTERED = 1, /* it is the one in To */
	PREFER_LISTED = 2,     /* in the user's public_ids */
	PREFER_SIP_URI = 4     /* not every core can route a telephone number */
};

int implicit_set_find_user(const struct registration *registration, struct db_user *user)
{
	const struct text_list *set = &registration->implicit_set;
	int err = ENOENT;

	for (size_t i = 0; i < set->count && err == ENOENT; i++)
		err = db_user_find_by_public_id(registration->context->db, set->items[i], user);
	return err;
}

static int add_member(struct text_list *set, const char *identity)
{
	return text_list_contains(set, identity) ? 0 : text_list_add(set, identity);
}

/*
 * `owner` is "" until an identity is found in a profile, and then that user. Returns 0 for an
 * identity of the owner, EEXIST for another user's, ENOENT or EIO.
 */
static int check_owner(struct db *db, const char *identity, char owner[URI_SIZE])
{
	struct db_user user;
	int err = db_user_find_by_public_id(db, identity, &user);

	if (err)
		return err;
	if (!*owner)
		text_copy(owner, URI_SIZE, user.mcptt_id);
	return strcmp(owner, user.mcptt_id) == 0 ? 0 : EEXIST;
}

static void move_to_front(struct text_list *set, size_t index)
{
	char *member = set->items[index];

	memmove(set->items + 1, set->items, index * sizeof(*set->items));
	set->items[0] = member;
}

/*
 * P-Associated-URI leaves out the barred identities, which cannot be called. The one that a SIM
 * without an ISIM registers is such (TS 23.003 13.4B).
 */
static int take_stated(struct registration *registration, const struct text_list *associated)
{
	struct text_list *set = &registration->implicit_set;
	struct db *db = registration->context->db;
	const char *to = registration->public_id;
	char owner[URI_SIZE] = "";
	int best = -1;

	if (check_owner(db, to, owner) == EIO)
		return EIO;
	for (size_t i = 0; i < associated->count; i++) {
		const char *uri = associated->items[i];
		int err = check_owner(db, uri, owner);
		int preference = (err ? 0 : PREFER_LISTED) +
				 (strcmp(uri, to) == 0 ? PREFER_REGISTERED : 0) +
				 (uri_is_tel(uri) ? 0 : PREFER_SIP_URI);

		if (err == EEXIST)
			continue;
		if (err == EIO || (err = text_list_add(set, uri)) != 0)
			return err;
		if (preference > best) {
			best = preference;
			move_to_front(set, set->count - 1);
		}
	}
	return add_member(set, to);
}

/* A core need not state the set again in a refresh, and does not in a PUBLISH. */
static int take_known(struct registration *registration)
{
	const struct db_binding *known = db_binding_any_of_public_id(registration->context->db,
								     registration->public_id, NULL);
	struct text_list *set = &registration->implicit_set;
	int err = 0;

	for (size_t i = 0; !err && known && db_binding_identity(known, i); i++)
		err = add_member(set, db_binding_identity(known, i));
	for (size_t i = 0; !err && i < registration->identities.count; i++)
		err = add_member(set, registration->identities.uri[i]);
	return err;
}

/* Only the core's own messages count: a client could write any identity. */
static int read_associated(const struct registration *registration, struct text_list *associated)
{
	if (message_method(registration->message) != METHOD_REGISTER ||
	    !config_has_core(&registration->context->config))
		return 0;

	int err =
		contact_add_associated_uris(associated, registration->message, MAX_ASSOCIATED_URIS);

	if (err || !registration->inner_response.msg)
		return err;
	return contact_add_associated_uris(associated, &registration->inner_response,
					   MAX_ASSOCIATED_URIS);
}

static bool has_binding_called_at(struct db *db, const char *identity)
{
	const struct db_binding *each = NULL;

	do
		each = db_binding_any_of_public_id(db, identity, each);
	while (each && strcmp(each->public_id, identity) != 0);
	return each != NULL;
}

/*
 * A contact is looked for in the whole set, but not through a number that it only shares with
 * another subscriber's set. Without a contact, To is all that tells apart two SIMs that share
 * the rest of a set.
 */
static void choose_public_id(struct registration *registration)
{
	const struct text_list *set = &registration->implicit_set;
	struct db *db = registration->context->db;

	if (!registration->contact &&
	    db_binding_any_of_public_id(db, registration->public_id, NULL))
		return;
	for (size_t i = 0; i < set->count; i++) {
		if (has_binding_called_at(db, set->items[i])) {
			registration->public_id = set->items[i];
			return;
		}
	}
}

struct refusal implicit_set_read(struct registration *registration)
{
	struct text_list associated = { 0 };
	int err = read_associated(registration, &associated);

	registration->states_implicit_set = associated.count > 0;
	if (!err)
		err = associated.count ? take_stated(registration, &associated)
				       : take_known(registration);
	text_list_free(&associated);
	if (err)
		return err == EIO ? REFUSAL_STORE_UNREADABLE : REFUSAL_NO_MEMORY;
	choose_public_id(registration);
	return NO_REFUSAL;
}
