/* Which binding a request means, and changes to it. A device is a public identity and client ID. */
#include <errno.h>
#include <string.h>

#include "db/users.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/access/registration.h"
#include "server/call/calls.h"

static bool is_direct(const struct registration *registration)
{
	return !config_has_core(&registration->server->config);
}

enum likeness {
	UNLIKE,
	NOT_CONTRADICTED,
	NAMELESS,
	SAME_SOURCE,
	SAME_CONTACT,
	SAME_NAME
};

/* Clients name themselves in some requests and not in others. */
static enum likeness likeness(const struct registration *registration,
			      const struct db_binding *binding)
{
	const char *client_id = registration->bodies.info.client_id;
	const char *etag = message_if_match(registration->message);
	bool is_publish = message_method(registration->message) == METHOD_PUBLISH;

	if (is_publish && etag)
		return strcmp(binding->etag, etag) == 0 ? SAME_NAME : UNLIKE;
	if (*client_id && strcmp(binding->client_id, client_id) == 0)
		return SAME_NAME;
	if (!is_publish && registration->contact &&
	    strcmp(binding->contact, registration->contact) == 0)
		return SAME_CONTACT;
	if (*client_id && *binding->client_id)
		return UNLIKE;
	if (is_direct(registration) &&
	    addr_equal(&binding->source, &registration->message->source.addr))
		return SAME_SOURCE;
	if (!*binding->client_id)
		return NAMELESS;
	return is_publish || !registration->contact || !*binding->contact ? NOT_CONTRADICTED
									  : UNLIKE;
}

const struct db_binding *device_find(const struct registration *registration)
{
	struct db *db = registration->server->db;
	const struct db_binding *best = NULL;
	enum likeness best_likeness = UNLIKE;

	for (const struct db_binding *binding = NULL;
	     (binding = db_binding_of_public_id(db, registration->public_id, binding)) != NULL;) {
		enum likeness this_likeness = likeness(registration, binding);

		if (this_likeness > best_likeness) {
			best = binding;
			best_likeness = this_likeness;
		}
	}
	return best;
}

struct refusal device_user(const struct registration *registration, char mcptt_id[URI_SIZE])
{
	const struct server *server = registration->server;
	const struct db_binding *device = device_find(registration);
	struct db_user user;
	int err = ENOENT;

	mcptt_id[0] = '\0';
	if (*registration->token_user)
		err = db_user_find(server->db, registration->token_user, &user);
	else if (device && device->authorised_by != DB_BY_PROFILE)
		err = db_user_find(server->db, device->mcptt_id, &user);
	else if (!server->config.identity.require_token)
		err = db_user_find_by_public_id(server->db, registration->public_id, &user);
	if (err && err != ENOENT)
		return REFUSAL(500, WARNING_NONE, "the user store cannot be read");
	if (!err && user.enabled)
		text_copy(mcptt_id, URI_SIZE, user.mcptt_id);
	else if (*registration->token_user)
		return REFUSAL(403, WARNING_SERVICE_AUTHORISATION_FAILED,
			       "the token's user has no profile, or is not enabled");
	return NO_REFUSAL;
}

int64_t device_registration_time(const struct registration *registration, const char *mcptt_id)
{
	const struct db_binding *latest =
		db_binding_of_user(registration->server->db, mcptt_id, NULL);
	int64_t now_ms = clock_wall_ms();

	return latest && latest->registered_ms >= now_ms ? latest->registered_ms + 1 : now_ms;
}

struct db_binding device_draft(const struct registration *registration, const char *mcptt_id)
{
	const struct db_binding *device = device_find(registration);
	const struct hop *source = &registration->message->source;
	struct db_binding draft = { .client_id = "",
				    .contact = "",
				    .registered_ms =
					    device_registration_time(registration, mcptt_id) };

	/* Another user on the same device inherits no setting and no key. */
	if (device && strcmp(device->mcptt_id, mcptt_id) == 0) {
		draft = *device;
	} else if (device) {
		draft.client_id = device->client_id;
		draft.contact = device->contact;
		draft.tagged = device->tagged;
		draft.expires_ms = device->expires_ms;
	}
	draft.public_id = registration->public_id;
	draft.mcptt_id = mcptt_id;
	/* A long PUBLISH may come over a connection of its own (RFC 3261 18.1.1). */
	if (message_method(registration->message) == METHOD_REGISTER || !draft.transport ||
	    !*draft.contact) {
		draft.transport = transport_names[source->transport];
		draft.source = source->addr;
	}
	if (*registration->bodies.info.client_id)
		draft.client_id = registration->bodies.info.client_id;
	if (*registration->token_user)
		draft.authorised_by = message_method(registration->message) == METHOD_PUBLISH
					      ? DB_BY_PUBLISH_TOKEN
					      : DB_BY_REGISTER_TOKEN;
	if (registration->has_csk)
		draft.csk = &registration->csk;
	return draft;
}

static unsigned count_devices(struct db *db, const char *mcptt_id)
{
	unsigned count = 0;

	for (const struct db_binding *each = NULL; (each = db_binding_of_user(db, mcptt_id, each));)
		count++;
	return count;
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

static void take_calls_along(const struct registration *registration,
			     const struct db_binding *device, const struct db_binding *draft)
{
	struct hop before = hop_of(device);
	struct hop now = hop_of(draft);

	if (is_direct(registration) && !hop_equal(&before, &now) &&
	    likeness(registration, device) >= SAME_CONTACT)
		calls_follow_device(registration->server->calls, device->mcptt_id, &before, &now);
}

struct refusal device_store(struct registration *registration, const struct db_binding *draft)
{
	struct db *db = registration->server->db;
	const struct db_binding *device = device_find(registration);
	bool is_new = !device || strcmp(device->mcptt_id, draft->mcptt_id) != 0;
	bool renamed = device && strcmp(device->client_id, draft->client_id) != 0;
	unsigned devices = count_devices(db, draft->mcptt_id) + is_new;
	char old_id[URI_SIZE];
	char new_id[URI_SIZE];

	if (is_new && devices > registration->server->config.registration.max_devices)
		return REFUSAL(486, WARNING_MAX_AUTHORISATIONS,
			       "the user is at registration.max_devices");
	if (device && is_new)
		device_log_removed(device, "replaced");
	else if (device)
		take_calls_along(registration, device, draft);
	/* The draft borrows from the binding that it replaces. */
	text_copy(old_id, sizeof(old_id), device ? device->client_id : NULL);
	text_copy(new_id, sizeof(new_id), draft->client_id);
	if (db_binding_put(db, draft) != 0)
		return REFUSAL_NO_MEMORY;
	if (renamed)
		db_binding_delete(db, registration->public_id, old_id);
	if ((device = db_binding_find(db, registration->public_id, new_id)) != NULL)
		log_registered(registration, device, is_new);
	if (devices > 1 && registration->bodies.has_info)
		content_set_info(&registration->reply,
				 &(struct mcptt_info){ .multiple_devices = IND_TRUE });
	return NO_REFUSAL;
}

void device_log_removed(const struct db_binding *binding, const char *reason)
{
	log_event(LEVEL_INFO, "unregistered", LOG_TEXT("user", binding->mcptt_id),
		  LOG_TEXT("public_id", binding->public_id),
		  LOG_TEXT("client_id", binding->client_id), LOG_TEXT("reason", reason));
}

void device_remove(struct db *db, const struct db_binding *binding, const char *reason)
{
	device_log_removed(binding, reason);
	db_binding_delete(db, binding->public_id, binding->client_id);
}
