#include "server/access/devices.h"

#include <errno.h>
#include <string.h>

#include "db/dormancy.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/access/device_match.h"
#include "server/access/implicit_set.h"

static bool is_direct(const struct registration *registration)
{
	return !config_has_core(&registration->context->config);
}

static bool is_register(const struct registration *registration)
{
	return message_method(registration->message) == METHOD_REGISTER;
}

static bool is_of_user(const struct db_binding *device, const char *mcptt_id)
{
	return device && *mcptt_id && strcmp(device->mcptt_id, mcptt_id) == 0;
}

struct refusal device_user(struct registration *registration, char mcptt_id[URI_SIZE])
{
	const struct context *context = registration->context;
	const struct db_binding *device = device_find(registration);
	const char *token_user = registration->token_user;
	struct db_user user;
	int err = ENOENT;

	mcptt_id[0] = '\0';
	registration->why_no_user = REFUSED_OTHER;
	if (*token_user)
		err = db_user_find(context->db, token_user, &user);
	else if (device && device->authorised_by != DB_BY_PROFILE)
		err = db_user_find(context->db, device->mcptt_id, &user);
	if (err == ENOENT && !*token_user && !context->config.identity.require_token)
		err = implicit_set_find_user(registration, &user);
	if (err && err != ENOENT)
		return REFUSAL_STORE_UNREADABLE;
	if (!err && user.enabled) {
		text_copy(mcptt_id, URI_SIZE, user.mcptt_id);
		return NO_REFUSAL;
	}
	registration->why_no_user = err ? REFUSED_UNKNOWN_USER : REFUSED_USER_DISABLED;
	/* A client may repeat its token in each REGISTER, which keeps a dormant binding alive. */
	if (!*token_user || (err && is_register(registration) && is_of_user(device, token_user)))
		return NO_REFUSAL;
	return REFUSAL(403, WARNING_SERVICE_AUTHORISATION_FAILED,
		       err ? "the token's user has no profile" : "the token's user is disabled");
}

int64_t device_registration_time(const struct registration *registration, const char *mcptt_id)
{
	const struct db_binding *latest =
		db_binding_of_user(registration->context->db, mcptt_id, NULL);
	int64_t now_ms = clock_wall_ms();

	return latest && latest->registered_ms >= now_ms ? latest->registered_ms + 1 : now_ms;
}

/* Another user on the same device inherits no setting and no key. */
static struct db_binding inherit(const struct registration *registration,
				 const struct db_binding *device, const char *mcptt_id)
{
	struct db_binding updated = { .client_id = "", .contact = "" };

	if (is_of_user(device, mcptt_id))
		return *device;
	if (device)
		updated = db_binding_without_user(device, DB_BINDING_ACTIVE);
	updated.registered_ms = device_registration_time(registration, mcptt_id);
	return updated;
}

struct db_binding device_next_binding(const struct registration *registration, const char *mcptt_id)
{
	const struct db_binding *device = device_find(registration);
	const struct text_list *set = &registration->implicit_set;
	const struct hop *source = &registration->message->source;
	struct db_binding updated = inherit(registration, device, mcptt_id);

	updated.state = DB_BINDING_ACTIVE;
	updated.mcptt_id = mcptt_id;
	if (!device || registration->states_implicit_set) {
		updated.public_id = set->items[0];
		updated.associated = (struct text_list){ set->items + 1, set->count - 1 };
	}
	/* A long PUBLISH may come over a connection of its own (RFC 3261 18.1.1). */
	if (is_register(registration) || !*updated.contact) {
		updated.transport = transport_names[source->transport];
		updated.source = source->addr;
	}
	if (is_direct(registration))
		updated.password_check =
			db_password_check(registration->context->db, updated.public_id);
	if (*registration->client_id)
		updated.client_id = registration->client_id;
	if (*registration->token_user)
		updated.authorised_by =
			is_register(registration) ? DB_BY_REGISTER_TOKEN : DB_BY_PUBLISH_TOKEN;
	if (registration->has_csk)
		updated.csk = &registration->csk;
	return updated;
}

/* What counts against registration.max_devices: a user's bindings, or an identity's inactive ones.
 */
static const struct db_binding *next_counted(const struct registration *registration,
					     const struct db_binding *updated,
					     const struct db_binding *after)
{
	struct db *db = registration->context->db;

	if (updated->state == DB_BINDING_ACTIVE)
		return db_binding_of_user(db, updated->mcptt_id, after);
	do
		after = db_binding_any_of_public_id(db, registration->public_id, after);
	while (after && after->state == DB_BINDING_ACTIVE);
	return after;
}

/* A client whose REGISTER does not name it leaves a binding behind each time it starts on a new
 * port. */
static bool is_evictable(const struct registration *registration, const struct db_binding *binding)
{
	bool may_be_its_own =
		is_register(registration) && !*registration->client_id && !*binding->instance;

	if (device_listed_contact(registration, binding->contact))
		return false;
	return binding->state != DB_BINDING_ACTIVE ||
	       ((!*binding->client_id || may_be_its_own) &&
		text_list_contains(&registration->implicit_set, binding->public_id));
}

static bool has_same_client(const struct db_binding *binding, const struct db_binding *updated)
{
	return *updated->client_id && strcmp(binding->client_id, updated->client_id) == 0 &&
	       strcmp(binding->public_id, updated->public_id) == 0;
}

/* Returns how many others there are, or -1 if the limit leaves no room for the new binding. */
static int make_room(const struct registration *registration, const struct db_binding *device,
		     const struct db_binding *updated)
{
	const struct db_binding *oldest = NULL;
	bool is_counted = false;
	int others = 0;

	for (const struct db_binding *each = NULL;
	     (each = next_counted(registration, updated, each)) != NULL;) {
		bool is_replaced = each == device || has_same_client(each, updated);

		is_counted |= is_replaced;
		others += !is_replaced;
		if (!is_replaced && is_evictable(registration, each))
			oldest = each;
	}
	if (is_counted || others < (int)registration->context->config.registration.max_devices)
		return others;
	if (!oldest)
		return updated->state == DB_BINDING_ACTIVE ? -1 : others;
	device_remove(registration->context->db, oldest, "replaced");
	return others - 1;
}

static void log_registered(const struct registration *registration,
			   const struct db_binding *binding, bool is_new)
{
	char source[HOP_TEXT_SIZE];

	log_event(is_new ? LEVEL_INFO : LEVEL_DEBUG,
		  is_new ? "registered" : "registration_refreshed",
		  LOG_TEXT("user", binding->mcptt_id), LOG_TEXT("public_id", binding->public_id),
		  LOG_TEXT("client_id", binding->client_id),
		  LOG_TEXT("authorised_by",
			   binding->authorised_by == DB_BY_PROFILE ? "profile" : "token"),
		  LOG_BOOL("csk", binding->csk),
		  LOG_TEXT("source", hop_format(&registration->message->source, source)),
		  LOG_INT("expires_s", registration->expires_s));
}

static struct hop hop_of(const struct db_binding *binding)
{
	struct hop hop = { .addr = binding->source };

	hop_transport_from_name(&hop.transport, binding->transport, strlen(binding->transport));
	return hop;
}

static void report_if_moved(const struct registration *registration,
			    const struct db_binding *device, const struct db_binding *updated)
{
	struct hop before = hop_of(device);
	struct hop now = hop_of(updated);

	if (is_direct(registration) && !hop_equal(&before, &now) &&
	    device_is_named(registration, device))
		registration->watcher->moved(registration->watcher->owner, device->mcptt_id,
					     &before, &now);
}

struct refusal device_store(struct registration *registration, const struct db_binding *updated)
{
	const struct db_binding *device = device_find(registration);
	bool keeps_user = is_of_user(device, updated->mcptt_id);
	int others = make_room(registration, device, updated);

	if (others < 0)
		return REFUSAL(486, WARNING_MAX_AUTHORISATIONS,
			       "the user is at registration.max_devices");
	if (keeps_user)
		report_if_moved(registration, device, updated);
	else if (device)
		device_log_removed(device, updated->state == DB_BINDING_NOT_MCPTT
						   ? "feature_tag_removed"
						   : "replaced");
	if (updated->state == DB_BINDING_ACTIVE) {
		log_registered(registration, updated,
			       !keeps_user || device->state != DB_BINDING_ACTIVE);
		registration->has_other_devices |= others > 0;
	}
	/* Last, as the new binding borrows from the one that it replaces. */
	return db_binding_replace(registration->context->db, device, updated) == 0
		       ? NO_REFUSAL
		       : REFUSAL_NO_MEMORY;
}

void device_log_removed(const struct db_binding *binding, const char *reason)
{
	if (binding->state == DB_BINDING_ACTIVE)
		log_event(LEVEL_INFO, "unregistered", LOG_TEXT("user", binding->mcptt_id),
			  LOG_TEXT("public_id", binding->public_id),
			  LOG_TEXT("client_id", binding->client_id), LOG_TEXT("reason", reason));
}

void device_remove(struct db *db, const struct db_binding *binding, const char *reason)
{
	device_log_removed(binding, reason);
	db_binding_delete(db, binding->public_id, db_binding_device(binding));
}

void device_unbind(struct db *db, const struct db_binding *binding, enum db_binding_state state,
		   const char *reason)
{
	struct db_binding rest = db_binding_without_user(binding, state);

	device_log_removed(binding, reason);
	if (binding->by_publication || db_binding_put(db, &rest) != 0)
		db_binding_delete(db, binding->public_id, db_binding_device(binding));
}
