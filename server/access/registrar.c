/*
 * Takes each request through its steps: read, access token, key upload, commit, and the answer once
 * the store has it. The slow steps run on workers, so one identity's requests are queued.
 */
#include "server/access/registrar.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "authz/client_keys.h"
#include "authz/token.h"
#include "lib/base/clock.h"
#include "lib/base/hash.h"
#include "lib/base/text.h"
#include "server/access/device_match.h"
#include "server/access/devices.h"
#include "server/access/publish.h"
#include "server/access/register.h"
#include "server/access/sender.h"
#include "server/common/overload.h"
#include "server/common/tracing.h"

#define MAX_TASKS 4096
#define RECENT_SLOTS 4096
#define RECENT_MS 32000

struct registrar_task {
	struct registration registration;
	const struct registration_steps *steps;
	struct registrar *registrar;
	struct request *request;
	LIST_ENTRY(registrar_task) link;
	struct table_entry entry; /* in registrar.active */
	bool is_active;
	struct registrar_task *next_queued;
	struct token_check *token_check;
	struct client_key_check *key_check;
	char key_owner[URI_SIZE];
	struct db_waiter stored;
};

/* A REGISTER that another has overtaken must not undo it (RFC 3261 10.3 step 7). */
struct recent_register {
	uint64_t hash; /* of public identity and Call-ID */
	uint32_t cseq;
	int64_t time_ms;
};

struct registrar {
	struct context *context;
	struct device_watcher watcher;
	struct token_checker *tokens;
	struct client_keys *client_keys;
	LIST_HEAD(, registrar_task) tasks;
	size_t task_count;
	struct table active; /* by public identity: the task that is being worked on */
	struct recent_register recent[RECENT_SLOTS];
	struct refusal_counts refusals;
};

static void task_free(struct registrar_task *task)
{
	if (task->token_check)
		token_check_cancel(task->token_check);
	if (task->key_check)
		client_key_check_cancel(task->key_check);
	if (task->is_active)
		table_remove(&task->registrar->active, &task->entry);
	db_sync_cancel(&task->stored);
	bodies_free(&task->registration.bodies);
	message_free(&task->registration.inner);
	message_free(&task->registration.inner_response);
	text_list_free(&task->registration.implicit_set);
	content_free(&task->registration.reply);
	explicit_bzero(&task->registration.csk, sizeof(task->registration.csk));
	LIST_REMOVE(task, link);
	task->registrar->task_count--;
	free(task);
}

const uint64_t *registrar_refusals(const struct registrar *registrar)
{
	return registrar->refusals.by_cause;
}

/* A PUBLISH without a token only changes settings. */
static void refuse(struct registrar_task *task, struct refusal refusal)
{
	const struct registration *registration = &task->registration;

	if (task->steps == &register_steps || registration->bodies.info.access_token)
		refusal_count(&task->registrar->refusals, registration->why_no_user
								  ? registration->why_no_user
								  : refusal_cause_of(&refusal));
	refusal_send(refusal, &task->registrar->context->config, task->request);
	task_free(task);
}

/* A store that fails has logged so, and the binding holds in memory. */
static void on_stored(struct db_waiter *waiter, int err UNUSED)
{
	struct registrar_task *task = CONTAINER_OF(waiter, struct registrar_task, stored);

	if (task->registration.has_other_devices && task->registration.bodies.has_info)
		content_set_info(&task->registration.reply,
				 &(struct mcptt_info){ .multiple_devices = IND_TRUE });
	request_reply(task->request, 200, NULL, &task->registration.reply);
	task_free(task);
}

static struct refusal commit(struct registrar_task *task)
{
	char mcptt_id[URI_SIZE];
	struct refusal refusal = task->steps->user(&task->registration, mcptt_id);

	if (refusal.status)
		return refusal;
	if (task->registration.has_csk && strcmp(mcptt_id, task->key_owner) != 0)
		return REFUSAL(403, WARNING_MIKEY_AUTHENTICATION_FAILED,
			       "the device's user changed while its key was checked");
	if (tracing_is_on(task->registrar->context, mcptt_id))
		request_trace(task->request, mcptt_id);
	return task->steps->commit(&task->registration, mcptt_id);
}

static bool is_on_worker(const struct registrar_task *task)
{
	return task->token_check || task->key_check;
}

static struct refusal begin(struct registrar_task *task);

/* Commits the task, unless it waits for a worker, and starts those queued behind it. */
static void advance(struct registrar_task *task, struct refusal refusal)
{
	while (task && !is_on_worker(task)) {
		struct registrar_task *next = task->next_queued;

		if (task->is_active)
			table_remove(&task->registrar->active, &task->entry);
		task->is_active = false;
		if (!refusal.status)
			refusal = commit(task);
		if (refusal.status)
			refuse(task, refusal);
		else
			db_sync(task->registrar->context->db, &task->stored, on_stored);
		task = next;
		if (task)
			refusal = begin(task);
	}
}

static void on_key_checked(void *argument, struct verdict verdict, const struct db_csk *csk)
{
	struct registrar_task *task = argument;

	task->key_check = NULL;
	task->registration.has_csk = !verdict.status;
	if (!verdict.status)
		task->registration.csk = *csk;
	advance(task, refusal_of(verdict));
}

static struct refusal check_key_upload(struct registrar_task *task)
{
	struct registration *registration = &task->registration;
	const struct context *context = registration->context;
	const struct part *part = multipart_find(&registration->bodies.parts, TYPE_MIKEY);

	if (!part)
		return NO_REFUSAL;
	if (context->config.security.floor == PROTECTION_OFF) {
		log_limited(LEVEL_INFO, "key_upload_ignored",
			    LOG_TEXT("public_id", registration->public_id),
			    LOG_TEXT("reason", "security.floor is off"));
		return NO_REFUSAL;
	}

	struct refusal refusal = task->steps->user(registration, task->key_owner);
	const struct db_binding *device = device_find(registration);

	if (refusal.status || !*task->key_owner)
		return refusal;

	struct client_key_upload upload = {
		.body = part->body,
		.len = part->len,
		.mcptt_id = task->key_owner,
		.public_id = registration->public_id,
		.client_id = registration->bodies.info.client_id,
		.current =
			device && !strcmp(device->mcptt_id, task->key_owner) ? device->csk : NULL,
		.keyring = context->keys.keyring,
		.max_skew_s = (unsigned)(context->config.security.max_clock_skew_ms / 1000),
		.per_minute = context->config.security.uploads_per_minute,
		.now_ms = clock_wall_ms(),
	};

	if (client_key_check_start(&task->key_check, task->registrar->client_keys, &upload,
				   on_key_checked, task) != 0)
		return REFUSAL_NO_MEMORY;
	return NO_REFUSAL;
}

static void on_token_checked(void *argument, const struct token_result *result)
{
	struct registrar_task *task = argument;

	task->token_check = NULL;
	text_copy(task->registration.token_user, URI_SIZE, result->mcptt_id);
	advance(task,
		result->verdict.status ? refusal_of(result->verdict) : check_key_upload(task));
}

static struct refusal begin(struct registrar_task *task)
{
	struct registration *registration = &task->registration;
	struct token_policy *policy = registration->context->keys.tokens;

	if (table_add(&task->registrar->active, &task->entry, registration->public_id) != 0)
		return REFUSAL_NO_MEMORY;
	task->is_active = true;

	struct refusal refusal = task->steps->read(registration);
	const char *token = registration->bodies.info.access_token;

	/* Leaving needs no token, and the client's may have expired. */
	if (refusal.status || !registration->expires_s)
		return refusal;
	if (!token || !policy)
		return check_key_upload(task);
	if (token_check_start(&task->token_check, task->registrar->tokens, policy, token,
			      on_token_checked, task) != 0)
		return REFUSAL_BUSY("too many access tokens wait to be checked");
	return NO_REFUSAL;
}

static bool was_overtaken(struct registrar *registrar, const struct message *message,
			  const char *public_id)
{
	const char *call_id = message_call_id(message);
	struct recent_register this = { hash_bytes(hash_bytes(0, public_id, strlen(public_id)),
						   call_id, strlen(call_id)),
					message_cseq(message), clock_mono_ms() };
	struct recent_register *last = &registrar->recent[this.hash % RECENT_SLOTS];

	if (last->hash == this.hash && last->cseq > this.cseq &&
	    this.time_ms - last->time_ms < RECENT_MS)
		return true;
	*last = this;
	return false;
}

/* Of a SIP URI and a telephone number, the one that is registered. */
static size_t choose_identity(struct db *db, const struct identities *identities)
{
	for (size_t i = 0; i < identities->count; i++) {
		if (db_binding_any_of_public_id(db, identities->uri[i], NULL))
			return i;
	}
	return 0;
}

static struct refusal admit(struct registrar *registrar, const struct message *message,
			    const struct identities *identities)
{
	struct context *context = registrar->context;

	if (!identities->count)
		return REFUSAL(403, WARNING_NONE, "the SIP core names no public identity");
	if (!overload_admits(context->overload, &context->config.overload, identities->uri[0],
			     CLASS_REGISTRATION, clock_mono_us()))
		return REFUSAL(503, WARNING_NONE, "over overload.user_requests_per_s");
	if (registrar->task_count >= MAX_TASKS)
		return REFUSAL_BUSY("too many registrations are under way");
	if (message_method(message) == METHOD_REGISTER &&
	    was_overtaken(registrar, message, identities->uri[0]))
		return REFUSAL(500, WARNING_NONE, "a later REGISTER came first");
	return NO_REFUSAL;
}

static void begin_or_queue(struct registrar *registrar, struct registrar_task *task)
{
	struct table_entry *active = table_find(&registrar->active, task->registration.public_id);

	if (!active) {
		advance(task, begin(task));
		return;
	}

	struct registrar_task *last = CONTAINER_OF(active, struct registrar_task, entry);

	while (last->next_queued)
		last = last->next_queued;
	last->next_queued = task;
}

static void take(struct registrar *registrar, struct request *request,
		 const struct registration_steps *steps)
{
	struct context *context = registrar->context;
	const struct message *message = request_message(request);
	bool is_register = message_method(message) == METHOD_REGISTER;
	struct identities identities;

	if (!sender_identify(context, request, &identities,
			     is_register ? &registrar->refusals : NULL))
		return;

	struct refusal refusal = admit(registrar, message, &identities);
	struct registrar_task *task = refusal.status ? NULL : calloc(1, sizeof(*task));

	if (!task) {
		refusal = refusal.status ? refusal : REFUSAL_NO_MEMORY;
		if (is_register)
			refusal_count(&registrar->refusals, refusal_cause_of(&refusal));
		refusal_send(refusal, &context->config, request);
		return;
	}
	if (request_keep(request) != 0) {
		free(task);
		return;
	}
	task->registrar = registrar;
	task->request = request;
	task->steps = steps;
	task->registration.context = context;
	task->registration.watcher = &registrar->watcher;
	task->registration.refusals = &registrar->refusals;
	task->registration.message = message;
	task->registration.identities = identities;
	task->registration.client_id = task->registration.bodies.info.client_id;
	task->registration.public_id =
		task->registration.identities.uri[choose_identity(context->db, &identities)];
	LIST_INSERT_HEAD(&registrar->tasks, task, link);
	registrar->task_count++;
	begin_or_queue(registrar, task);
}

void registrar_take_register(struct registrar *registrar, struct request *request)
{
	take(registrar, request, &register_steps);
}

void registrar_take_publish(struct registrar *registrar, struct request *request)
{
	take(registrar, request, &publish_steps);
}

static void on_expired(void *argument UNUSED, const struct db_binding *binding)
{
	device_log_removed(binding, "expired");
}

void registrar_tick(struct registrar *registrar)
{
	db_bindings_expire(registrar->context->db, clock_wall_ms(), on_expired, NULL);
}

void registrar_apply_policy(struct registrar *registrar)
{
	struct db *db = registrar->context->db;

	if (!registrar->context->config.identity.require_token)
		return;
	for (const struct db_binding *each = db_binding_any_next(db, NULL), *next; each;
	     each = next) {
		next = db_binding_any_next(db, each);
		if (each->authorised_by == DB_BY_PROFILE &&
		    (each->state == DB_BINDING_ACTIVE || each->state == DB_BINDING_DORMANT))
			device_unbind(db, each, DB_BINDING_UNAUTHORISED, "token_required");
	}
}

int registrar_new(struct registrar **registrarp, struct context *context,
		  struct device_watcher watcher)
{
	struct registrar *registrar = calloc(1, sizeof(*registrar));

	if (!registrar)
		return ENOMEM;
	registrar->context = context;
	registrar->watcher = watcher;

	int err = token_checker_new(&registrar->tokens, context->mailbox);

	if (!err)
		err = client_keys_new(&registrar->client_keys, context->mailbox);
	if (err)
		registrar_free(registrar);
	else
		*registrarp = registrar;
	return err;
}

void registrar_free(struct registrar *registrar)
{
	if (!registrar)
		return;
	for (struct registrar_task *task = LIST_FIRST(&registrar->tasks), *next; task;
	     task = next) {
		next = LIST_NEXT(task, link);
		refuse(task, REFUSAL(503, WARNING_NONE, "the server is stopping"));
	}
	if (registrar->tokens)
		token_checker_free(registrar->tokens);
	if (registrar->client_keys)
		client_keys_free(registrar->client_keys);
	free(registrar);
}
