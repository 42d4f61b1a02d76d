#include "server/group/affiliation.h"

#include <errno.h>
#include <string.h>

#include "db/groups.h"
#include "db/users.h"
#include "server/group/client_groups.h"

const struct config_partner *affiliation_group_home(const struct context *context,
						    const char *group_id)
{
	return group_home(context, group_id);
}

const char *affiliation_client_id(struct context *context, const struct db_binding *device)
{
	struct client_groups client = client_of_binding(context->db, device);

	return client_name(&client);
}

/* A partner that named no client when it affiliated its user spoke for all of them. */
static bool is_named(const struct client_groups *client, const char *client_id)
{
	return !client_id || !*client_id || !*client->stored->device ||
	       strcmp(client->stored->device, client_id) == 0;
}

static bool partner_client_holds(struct context *context, const char *mcptt_id,
				 const char *client_id, const char *group_id)
{
	for (struct client_groups each = { .mcptt_id = mcptt_id };
	     client_next(context->db, &each);) {
		if (!each.binding && is_named(&each, client_id) &&
		    client_is_affiliated(context, &each, group_id))
			return true;
	}
	return false;
}

static bool device_holds(struct context *context, const struct db_binding *binding,
			 const char *group_id)
{
	struct client_groups device = client_of_binding(context->db, binding);

	return client_is_affiliated(context, &device, group_id);
}

bool affiliation_holds(struct context *context, const struct group_client *client,
		       const char *group_id)
{
	if (client->binding)
		return device_holds(context, client->binding, group_id);
	return partner_client_holds(context, client->mcptt_id, client->client_id, group_id);
}

static const struct db_binding *next_device(struct context *context, const char *mcptt_id,
					    const char *group_id, const struct db_binding *after)
{
	do
		after = db_binding_of_user(context->db, mcptt_id, after);
	while (after && !device_holds(context, after, group_id));
	return after;
}

const struct db_binding *affiliation_choose_device(struct context *context, const char *mcptt_id,
						   const char *group_id)
{
	const struct db_binding *latest = next_device(context, mcptt_id, group_id, NULL);
	struct db_user user;

	/* The profile is read only if there is a choice. */
	if (!latest || !next_device(context, mcptt_id, group_id, latest) ||
	    db_user_find(context->db, mcptt_id, &user) != 0)
		return latest;
	for (const struct db_binding *each = latest; each;
	     each = next_device(context, mcptt_id, group_id, each)) {
		if (db_binding_is_designated(each, user.designated_device))
			return each;
	}
	return latest;
}

void affiliation_visit_members(struct context *context, const char *group_id,
			       void (*visit)(void *arg, const char *mcptt_id,
					     const struct db_binding *device),
			       void *arg)
{
	const struct group *group = db_group_find(context->db, group_id);

	for (size_t i = 0; group && i < group->members.count; i++) {
		const char *mcptt_id = group->members.items[i].mcptt_id;
		const struct db_binding *device =
			affiliation_choose_device(context, mcptt_id, group_id);

		if (device || partner_client_holds(context, mcptt_id, NULL, group_id))
			visit(arg, mcptt_id, device);
	}
}

struct refusal affiliation_check_implicit(struct context *context,
					  const struct group_client *client, const char *group_id)
{
	struct affiliation_quota quota;

	/* The N2 of a partner's user is the partner's to check. */
	if (!client->binding || affiliation_holds(context, client, group_id))
		return NO_REFUSAL;

	int err = quota_load(&quota, context, client->binding->mcptt_id, NULL);

	if (!err)
		err = quota_take(&quota, group_id);
	text_list_free(&quota.groups);
	if (err == ENOSPC)
		return REFUSAL(486, WARNING_TOO_MANY_AFFILIATIONS,
			       "the user is at max_affiliations");
	if (err)
		return err == ENOMEM ? REFUSAL_NO_MEMORY : REFUSAL_STORE_UNREADABLE;
	return NO_REFUSAL;
}

int affiliation_add_implicit(struct context *context, const struct group_client *client,
			     const char *group_id)
{
	if (affiliation_holds(context, client, group_id))
		return 0;
	if (!client->binding)
		return partner_client_add_group(context->db, client->mcptt_id, client->client_id,
						group_id);

	struct client_groups device = client_of_binding(context->db, client->binding);

	return client_add_group(context->db, &device, group_id);
}

void affiliation_list(struct context *context, const char *mcptt_id,
		      void (*visit)(void *arg, const struct affiliation_row *row), void *arg)
{
	for (struct client_groups each = { .mcptt_id = mcptt_id };
	     client_next(context->db, &each);) {
		struct affiliation_row row = { .mcptt_id = mcptt_id, .source = "partner" };
		struct text_list groups = { 0 };

		row.client_id = each.binding ? each.binding->client_id : each.stored->device;
		if (each.binding)
			row.source =
				each.stored && each.stored->is_published ? "published" : "implicit";
		client_list_groups(context, &each, &groups);
		for (size_t i = 0; i < groups.count; i++) {
			row.group_id = groups.items[i];
			row.status = pidf_status_names[client_status(context, &each, row.group_id)];
			visit(arg, &row);
		}
		text_list_free(&groups);
	}
}
