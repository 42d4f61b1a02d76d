#include "server/group/client_groups.h"

#include <errno.h>
#include <string.h>

#include "db/groups.h"
#include "db/partner_affiliations.h"
#include "db/users.h"

struct client_groups client_of_binding(struct db *db, const struct db_binding *binding)
{
	return (struct client_groups){ binding->mcptt_id, binding,
				       db_affiliation_find(db, binding->mcptt_id,
							   binding->public_id,
							   db_binding_device(binding)) };
}

bool client_next(struct db *db, struct client_groups *client)
{
	if (client->binding || !client->stored) {
		const struct db_binding *binding =
			db_binding_of_user(db, client->mcptt_id, client->binding);

		if (binding) {
			client->binding = binding;
			client->stored = client_of_binding(db, binding).stored;
			return true;
		}
		*client = (struct client_groups){ .mcptt_id = client->mcptt_id };
	}
	do
		client->stored = db_affiliation_of_user(db, client->mcptt_id, client->stored);
	while (client->stored && *client->stored->public_id);
	return client->stored != NULL;
}

/* A stock MCOP has no client ID, and publishes under its MCPTT ID. */
const char *client_name(const struct client_groups *client)
{
	const char *name = client->binding ? client->binding->client_id : client->stored->device;

	if (client->stored && *client->stored->tuple_id)
		return client->stored->tuple_id;
	return *name ? name : client->mcptt_id;
}

struct db_affiliation client_record(const struct client_groups *client)
{
	if (client->stored)
		return *client->stored;
	return (struct db_affiliation){ .mcptt_id = client->mcptt_id,
					.public_id = client->binding->public_id,
					.device = db_binding_device(client->binding) };
}

const struct config_partner *group_home(const struct context *context, const char *group_id)
{
	char domain[URI_SIZE];

	if (db_group_find(context->db, group_id))
		return NULL;
	return config_find_partner(&context->config, uri_host(domain, group_id));
}

bool client_is_eligible(const struct context *context, const struct client_groups *client,
			const char *group_id)
{
	const struct group *group = db_group_find(context->db, group_id);

	if (group)
		return group->enabled && group_find_member(group, client->mcptt_id);
	return client->binding && group_home(context, group_id);
}

static bool has_listed(const struct client_groups *client, const char *group_id)
{
	return client->stored && text_list_contains(&client->stored->groups, group_id);
}

static bool follows_groups(const struct client_groups *client)
{
	return client->binding && !(client->stored && client->stored->is_published);
}

bool client_is_affiliated(const struct context *context, const struct client_groups *client,
			  const char *group_id)
{
	const struct group *group = db_group_find(context->db, group_id);

	return client_is_eligible(context, client, group_id) &&
	       ((group && group->implicit_affiliation && follows_groups(client)) ||
		has_listed(client, group_id));
}

enum pidf_status client_status(const struct context *context, const struct client_groups *client,
			       const char *group_id)
{
	if (db_group_find(context->db, group_id))
		return PIDF_AFFILIATED;

	const struct db_partner_affiliation *stored =
		db_partner_affiliation_find(context->db, client->mcptt_id, group_id);

	return stored && stored->is_confirmed ? PIDF_AFFILIATED : PIDF_AFFILIATING;
}

struct implicit_walk {
	const struct client_groups *client;
	struct text_list *groups;
	int err;
};

static void add_if_implicit(void *argument, const struct group *group,
			    const struct group_member *member UNUSED)
{
	struct implicit_walk *walk = argument;

	if (!walk->err && group->enabled && group->implicit_affiliation &&
	    !has_listed(walk->client, group->group_id))
		walk->err = text_list_add(walk->groups, group->group_id);
}

int client_list_groups(const struct context *context, const struct client_groups *client,
		       struct text_list *groups)
{
	struct implicit_walk walk = { client, groups, 0 };

	if (follows_groups(client))
		db_groups_of_user(context->db, client->mcptt_id, add_if_implicit, &walk);
	for (size_t i = 0; client->stored && i < client->stored->groups.count && !walk.err; i++) {
		if (client_is_eligible(context, client, client->stored->groups.items[i]))
			walk.err = text_list_add(groups, client->stored->groups.items[i]);
	}
	return walk.err;
}

static int put_changed(struct db *db, struct db_affiliation record, const char *group_id,
		       bool is_listed)
{
	const struct text_list before = record.groups;
	int err = 0;

	record.groups = (struct text_list){ 0 };
	for (size_t i = 0; i < before.count && !err; i++) {
		if (strcmp(before.items[i], group_id) != 0)
			err = text_list_add(&record.groups, before.items[i]);
	}
	if (!err && is_listed)
		err = record.groups.count < DB_MAX_AFFILIATIONS
			      ? text_list_add(&record.groups, group_id)
			      : ENOSPC;
	if (!err)
		err = db_affiliation_put(db, &record);
	text_list_free(&record.groups);
	return err;
}

int client_add_group(struct db *db, const struct client_groups *client, const char *group_id)
{
	return has_listed(client, group_id)
		       ? 0
		       : put_changed(db, client_record(client), group_id, true);
}

int partner_client_add_group(struct db *db, const char *mcptt_id, const char *client_id,
			     const char *group_id)
{
	struct client_groups client = {
		.mcptt_id = mcptt_id, .stored = db_affiliation_find(db, mcptt_id, NULL, client_id)
	};
	size_t count = 0;

	if (client.stored)
		return client_add_group(db, &client, group_id);
	while (client_next(db, &client))
		count += client.stored && client.stored->groups.count;
	if (count >= DB_MAX_PARTNER_CLIENTS)
		return ENOSPC;
	return put_changed(db, (struct db_affiliation){ .mcptt_id = mcptt_id, .device = client_id },
			   group_id, true);
}

int client_remove_group(struct db *db, const struct db_affiliation *stored, const char *group_id)
{
	return text_list_contains(&stored->groups, group_id)
		       ? put_changed(db, *stored, group_id, false)
		       : 0;
}

int quota_load(struct affiliation_quota *quota, const struct context *context, const char *mcptt_id,
	       const struct db_binding *except)
{
	struct text_list all = { 0 };
	struct db_user user;
	int err = db_user_find(context->db, mcptt_id, &user);

	*quota = (struct affiliation_quota){ .limit = SIZE_MAX };
	for (struct client_groups each = { .mcptt_id = mcptt_id };
	     !err && client_next(context->db, &each);) {
		if (each.binding != except)
			err = client_list_groups(context, &each, &all);
	}
	for (size_t i = 0; i < all.count && !err; i++)
		err = quota_take(quota, all.items[i]);
	text_list_free(&all);
	quota->limit = DB_MAX_AFFILIATIONS;
	if (!err && user.max_affiliations && user.max_affiliations < quota->limit)
		quota->limit = user.max_affiliations;
	return err;
}

int quota_take(struct affiliation_quota *quota, const char *group_id)
{
	if (text_list_contains(&quota->groups, group_id))
		return 0;
	return quota->groups.count < quota->limit ? text_list_add(&quota->groups, group_id)
						  : ENOSPC;
}
