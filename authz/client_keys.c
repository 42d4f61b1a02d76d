#include "authz/client_keys.h"

#include <errno.h>
#include <openssl/sha.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "authz/client_keys_history.h"
#include "lib/base/text.h"
#include "lib/base/worker.h"
#include "lib/keys/key_message.h"
#include "lib/wire/octets.h"

#define REFUSED(reason) VERDICT(403, WARNING_MIKEY_AUTHENTICATION_FAILED, reason)
#define LATER(reason) VERDICT(503, WARNING_NONE, reason)

static const char replayed[] = "MIKEY message is a replay";

struct client_keys {
	struct mailbox *mailbox;
	struct worker *worker;
	struct upload_history history;
	LIST_HEAD(, client_key_check) checks;
};

struct client_key_check {
	struct job job; /* its message also carries a verdict that needed no worker */
	LIST_ENTRY(client_key_check) link;
	struct client_keys *keys;
	atomic_bool cancelled;
	client_key_done *done;
	void *argument;

	struct keyring *keyring;
	struct key_expectation expected;
	char signer[URI_SIZE];
	struct upload_fingerprint fingerprint;
	uint8_t bytes[MIKEY_MAX_BYTES];
	size_t len;

	struct verdict verdict;
	struct db_csk csk;
};

int client_keys_new(struct client_keys **keysp, struct mailbox *mailbox)
{
	struct client_keys *keys = calloc(1, sizeof(*keys));
	int err = keys ? worker_new(&keys->worker, "client-keys", CLIENT_KEYS_MAX_WAITING, mailbox)
		       : ENOMEM;

	if (err) {
		free(keys);
		return err;
	}
	keys->mailbox = mailbox;
	*keysp = keys;
	return 0;
}

void client_keys_free(struct client_keys *keys)
{
	if (!keys)
		return;
	while (!LIST_EMPTY(&keys->checks))
		client_key_check_cancel(LIST_FIRST(&keys->checks));
	worker_free(keys->worker);
	upload_history_free(&keys->history);
	free(keys);
}

void client_key_check_cancel(struct client_key_check *check)
{
	LIST_REMOVE(check, link);
	atomic_store(&check->cancelled, true);
}

static struct verdict verdict_of(const char *cause)
{
	if (!cause)
		return VERDICT_ALLOWED;
	return cause == wire_out_of_memory ? LATER(cause) : REFUSED(cause);
}

static void deliver(struct mailbox_message *message)
{
	struct client_key_check *check =
		CONTAINER_OF(message, struct client_key_check, job.message);

	if (!atomic_load(&check->cancelled)) {
		LIST_REMOVE(check, link);
		check->done(check->argument, check->verdict,
			    check->verdict.status ? NULL : &check->csk);
	}
	keyring_free(check->keyring);
	explicit_bzero(check, sizeof(*check));
	free(check);
}

/* On the worker's thread. */
static void open_message(struct job *job)
{
	struct client_key_check *check = CONTAINER_OF(job, struct client_key_check, job);
	struct shared_key key;

	if (atomic_load(&check->cancelled))
		return;
	check->verdict = verdict_of(
		key_message_open(&key, check->keyring, check->bytes, check->len, &check->expected));
	check->csk.id = key.id;
	check->csk.rand_len = key.rand_len;
	memcpy(check->csk.key, key.key, sizeof(check->csk.key));
	memcpy(check->csk.rand, key.rand, key.rand_len);
	explicit_bzero(&key, sizeof(key));
}

/* Looks for a replay again: a copy may have been accepted while this one waited. */
static const char *add_to_history(struct client_key_check *check)
{
	struct upload_history *history = &check->keys->history;

	if (upload_history_find(history, check->signer, &check->fingerprint) == UPLOAD_REPLAYED)
		return replayed;
	if (upload_history_add(history, check->signer, &check->fingerprint,
			       check->expected.now_ms) != 0)
		return wire_out_of_memory;
	return NULL;
}

static void opened(struct job *job)
{
	struct client_key_check *check = CONTAINER_OF(job, struct client_key_check, job);

	if (!atomic_load(&check->cancelled) && !check->verdict.status)
		check->verdict = verdict_of(add_to_history(check));
	deliver(&job->message);
}

/* Frees input. */
static bool digest(uint8_t out[UPLOAD_DIGEST_LEN], struct buf *input)
{
	bool done = !input->failed && SHA256((const uint8_t *)input->data, input->len, out);

	buf_free(input);
	return done;
}

static bool make_mark(struct client_key_check *check, const struct client_key_upload *upload,
		      const struct mikey_message *message)
{
	struct buf input = { 0 };

	check->fingerprint.stale_at_ms =
		(message->time_s - MIKEY_SECONDS_TO_1970 + upload->max_skew_s + 1) * 1000;
	octets_add_uint(&input, 4, message->key_id);
	buf_add(&input, message->rand, message->rand_len);
	if (!digest(check->fingerprint.key, &input))
		return false;
	buf_printf(&input, "%s %s", upload->public_id, upload->client_id ? upload->client_id : "");
	return digest(check->fingerprint.device, &input) &&
	       SHA256(check->bytes, check->len, check->fingerprint.message);
}

static bool names_key(const struct mikey_message *message, const struct db_csk *csk)
{
	return csk && csk->id == message->key_id && csk->rand_len == message->rand_len &&
	       memcmp(csk->rand, message->rand, csk->rand_len) == 0;
}

static struct verdict submit(struct client_key_check *check, const struct client_key_upload *upload,
			     bool *submitted)
{
	int err = upload_history_charge(&check->keys->history, check->signer, upload->per_minute,
					upload->now_ms);

	if (err)
		return LATER(err == EAGAIN ? "Too many key uploads by this user"
					   : wire_out_of_memory);
	check->job.run = open_message;
	check->job.done = opened;
	*submitted = worker_submit(check->keys->worker, &check->job) == 0;
	return LATER("Too many key uploads are waiting");
}

/* Everything that is cheap. The verdict counts unless the check was submitted to the worker. */
static struct verdict screen(struct client_key_check *check, const struct client_key_upload *upload,
			     bool *submitted)
{
	struct mikey_message message;
	const char *cause;

	if (!upload->keyring)
		return REFUSED("The server has no MIKEY-SAKKE keys");
	if ((cause = mikey_unwrap(check->bytes, &check->len, upload->body, upload->len)) ||
	    (cause = mikey_parse(&message, check->bytes, check->len)))
		return VERDICT(400, WARNING_NONE, cause);
	if (!make_mark(check, upload, &message))
		return LATER(wire_out_of_memory);
	cause = key_message_precheck(upload->keyring, &message, &check->expected);

	enum upload_status status =
		upload_history_find(&check->keys->history, check->signer, &check->fingerprint);

	/*
	 * A refresh that repeats the upload changes nothing, so it has nothing to prove. It looks
	 * like a replay if the client gave its ID in only one of the two requests.
	 */
	if (names_key(&message, upload->current) &&
	    (cause == key_message_stale || status != UPLOAD_NEW)) {
		check->csk = *upload->current;
		return VERDICT_ALLOWED;
	}
	if (!cause && status == UPLOAD_REPLAYED)
		cause = replayed;
	return cause ? verdict_of(cause) : submit(check, upload, submitted);
}

int client_key_check_start(struct client_key_check **checkp, struct client_keys *keys,
			   const struct client_key_upload *upload, client_key_done *done,
			   void *argument)
{
	struct client_key_check *check = calloc(1, sizeof(*check));
	bool submitted = false;

	if (!check)
		return ENOMEM;
	text_copy(check->signer, sizeof(check->signer), upload->mcptt_id);
	check->keys = keys;
	check->done = done;
	check->argument = argument;
	check->keyring = keyring_hold(upload->keyring);
	check->expected = (struct key_expectation){ PURPOSE_CSK, check->signer, upload->now_ms,
						    upload->max_skew_s };
	LIST_INSERT_HEAD(&keys->checks, check, link);

	struct verdict verdict = screen(check, upload, &submitted);

	if (!submitted) {
		check->verdict = verdict;
		check->job.message.deliver = deliver;
		mailbox_post(keys->mailbox, &check->job.message);
	}
	*checkp = check;
	return 0;
}

int client_key_derive(struct crypto_key *out, const struct db_csk *csk)
{
	struct shared_key key = { .id = csk->id, .rand_len = csk->rand_len };

	memcpy(key.key, csk->key, sizeof(key.key));
	memcpy(key.rand, csk->rand, csk->rand_len);

	int err = shared_key_derive(out, &key, CS_ID_CSK);

	explicit_bzero(&key, sizeof(key));
	return err;
}
