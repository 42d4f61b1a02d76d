#include "server/call/partner_group/session.h"

#include <string.h>

#include "db/partner_affiliations.h"
#include "lib/base/text.h"
#include "lib/sip/contacts.h"

void partner_session_take(struct partner_group_call *pgcall, const struct message *message)
{
	struct contact contact;

	if (contact_read(&contact, message, 0) && strlen(contact.uri) < URI_SIZE)
		text_replace(&pgcall->partner_session, contact.uri);
}

void partner_session_store(struct partner_group_call *pgcall)
{
	const struct call *call = &pgcall->relay.call;
	struct db *db = call->context->db;
	const struct db_partner_affiliation *stored =
		pgcall->partner_session ? db_partner_affiliation_find(
						  db, our_member(call)->leg->user, call->group_id)
					: NULL;

	if (!stored)
		return;

	struct db_partner_affiliation next = *stored;

	next.session_id = call->id;
	next.partner_session = pgcall->partner_session;
	if (db_partner_affiliation_put(db, &next) == 0)
		text_replace(&pgcall->partner_session, NULL);
}

const char *partner_session_find(struct db *db, const char *mcptt_id, const char *group_id,
				 const struct message *invite)
{
	const struct db_partner_affiliation *stored =
		db_partner_affiliation_find(db, mcptt_id, group_id);
	char uri[URI_SIZE];
	char user[URI_SIZE];

	if (!stored || !*stored->session_id || !message_request_uri(invite, uri))
		return NULL;
	return strcmp(uri_user(user, uri), stored->session_id) == 0 ? stored->partner_session
								    : NULL;
}
