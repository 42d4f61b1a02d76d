#include "db/bindings.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/internal.h"
#include "db/live/index.h"
#include "lib/base/clock.h"
#include "lib/base/deadlines.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"

#define KEY_SIZE (2 * URI_SIZE)
#define MAX_EXPIRED_AT_ONCE 2000
#define MAX_ASSOCIATED 1000

struct identity_entry {
	struct index_member member;
	const struct binding_record *binding;
};

struct binding_record {
	struct record record;
	struct db_binding public;
	struct identity_entry *by_public_id; /* one for each db_binding_identity */
	struct index_member by_user;
	struct index_member by_etag;
	struct deadline deadline; /* of the binding or its publication, whichever is first */
	bool is_counted;
	TAILQ_ENTRY(binding_record) dormant_link;
};

struct binding_indexes {
	struct table by_public_id;
	struct table by_user;
	struct table by_etag;
	struct deadlines deadlines;
	TAILQ_HEAD(, binding_record) dormant;
	_Atomic uint64_t counts[DB_BINDING_NOT_MCPTT + 1]; /* by state */
	struct db_user_watcher watcher;
	void (*replaced)(void *argument, const struct db_binding *old,
			 const struct db_binding *binding);
	bool is_remote; /* the change that is being applied */
};

static struct binding_indexes *indexes_of(const struct db *db)
{
	return db->records.states[KIND_BINDING];
}

const char *db_binding_device(const struct db_binding *binding)
{
	if (binding->client_id && *binding->client_id)
		return binding->client_id;
	return binding->contact_key ? binding->contact_key : "";
}

const char *db_binding_identity(const struct db_binding *binding, size_t index)
{
	if (index == 0)
		return binding->public_id;
	return index <= binding->associated.count ? binding->associated.items[index - 1] : NULL;
}

/* For db_binding_identity. If the binding has no such identity, that gives NULL. */
static size_t position_of(const struct db_binding *binding, const char *public_id)
{
	size_t i = 0;

	for (const char *each; (each = db_binding_identity(binding, i)) != NULL; i++) {
		if (strcmp(each, public_id) == 0)
			break;
	}
	return i;
}

struct db_binding db_binding_without_user(const struct db_binding *binding,
					  enum db_binding_state state)
{
	struct db_binding rest = *binding;

	rest.state = state;
	rest.mcptt_id = "";
	rest.authorised_by = DB_BY_PROFILE;
	rest.etag = "";
	rest.published_mode = DB_PUBLISHED_NONE;
	rest.publication_expires_ms = 0;
	rest.csk = NULL;
	return rest;
}

/* A normalized identity holds no space. */
static bool make_key(char key[KEY_SIZE], const char *public_id, const char *device)
{
	return text_format(key, KEY_SIZE, "%s %s", public_id, device ? device : "");
}

static void add_csk(struct buf *value, const struct db_csk *csk, uint32_t first_run)
{
	char hex[2 * DB_CSK_RAND_MAX + 1];

	text_to_hex(hex, csk->key, sizeof(csk->key));
	fields_add_text(value, hex);
	explicit_bzero(hex, sizeof(hex));
	fields_add_int(value, csk->id);
	fields_add_int(value, first_run);
	text_to_hex(hex, csk->rand, csk->rand_len);
	fields_add_text(value, hex);
}

static int read_csk(struct db_binding *binding, struct fields *fields)
{
	struct db_csk *csk = calloc(1, sizeof(*csk));
	const char *key = fields_text(fields);
	const char *rand;

	if (!csk)
		return ENOMEM;
	binding->csk = csk;
	csk->id = (uint32_t)fields_int(fields, 0, UINT32_MAX);
	csk->first_run = (uint32_t)fields_int(fields, 0, UINT32_MAX);
	rand = fields_text(fields);
	csk->rand_len = (uint8_t)(strlen(rand) / 2);
	if (!text_from_hex(csk->key, sizeof(csk->key), key) ||
	    !text_from_hex(csk->rand, csk->rand_len, rand))
		return EINVAL;
	return 0;
}

static void encode(struct buf *value, const struct db_binding *binding, uint32_t first_run)
{
	char source[ADDR_TEXT_SIZE];

	fields_add_text(value, binding->public_id);
	fields_add_text(value, db_binding_device(binding));
	fields_add_text(value, binding->mcptt_id);
	fields_add_text(value, binding->contact);
	fields_add_text(value, binding->transport);
	fields_add_text(value, addr_format(&binding->source, source));
	fields_add_int(value, binding->authorised_by);
	fields_add_int(value, binding->tagged);
	fields_add_int(value, binding->registered_ms);
	fields_add_int(value, binding->expires_ms);
	fields_add_text(value, binding->etag);
	fields_add_int(value, binding->published_mode);
	fields_add_int(value, binding->publication_expires_ms);
	fields_add_int(value, binding->csk != NULL);
	if (binding->csk)
		add_csk(value, binding->csk, first_run);
	fields_add_int(value, binding->client_id && *binding->client_id);
	fields_add_int(value, binding->state);
	fields_add_int(value, binding->by_publication);
	fields_add_int(value, binding->password_check);
	fields_add_int(value, binding->call_id_hash);
	fields_add_int(value, binding->cseq);
	fields_add_text(value, binding->instance);
	fields_add_text(value, binding->gruu);
	fields_add_int(value, (int64_t)binding->associated.count);
	for (size_t i = 0; i < binding->associated.count; i++)
		fields_add_text(value, binding->associated.items[i]);
}

static int decode_source(struct addr *source, char *text)
{
	char *colon = strrchr(text, ':');
	uint64_t port;

	if (!*text)
		return 0;
	if (!colon || !text_to_uint(colon + 1, strlen(colon + 1), UINT16_MAX, &port))
		return EINVAL;
	*colon = '\0';
	return addr_parse_host(source, text, (uint16_t)port);
}

/* A record may end before these. */
static int decode_optional(struct db_binding *binding, struct fields *fields)
{
	binding->contact_key = binding->instance = binding->gruu = "";
	if (!fields->left) {
		binding->by_publication =
			binding->authorised_by == DB_BY_PUBLISH_TOKEN && !*binding->contact;
		return 0;
	}
	if (!fields_int(fields, 0, 1)) {
		binding->contact_key = binding->client_id;
		binding->client_id = "";
	}
	binding->state = fields_int(fields, DB_BINDING_ACTIVE, DB_BINDING_NOT_MCPTT);
	binding->by_publication = fields_int(fields, 0, 1);
	binding->password_check = (uint32_t)fields_int(fields, 0, UINT32_MAX);
	binding->call_id_hash = (uint32_t)fields_int(fields, 0, UINT32_MAX);
	binding->cseq = (uint32_t)fields_int(fields, 0, UINT32_MAX);
	binding->instance = fields_text(fields);
	binding->gruu = fields_text(fields);
	for (int64_t left = fields_int(fields, 0, MAX_ASSOCIATED); left > 0; left--) {
		if (text_list_add(&binding->associated, fields_text(fields)) != 0)
			return ENOMEM;
	}
	return 0;
}

static int decode(struct db_binding *binding, struct fields *fields)
{
	char source[ADDR_TEXT_SIZE];
	int err;

	binding->public_id = fields_text(fields);
	binding->client_id = fields_text(fields);
	binding->mcptt_id = fields_text(fields);
	binding->contact = fields_text(fields);
	binding->transport = fields_text(fields);
	text_copy(source, sizeof(source), fields_text(fields));
	binding->authorised_by = fields_int(fields, DB_BY_PROFILE, DB_BY_PUBLISH_TOKEN);
	binding->tagged = fields_int(fields, 0, 1);
	binding->registered_ms = fields_int(fields, INT64_MIN, INT64_MAX);
	binding->expires_ms = fields_int(fields, INT64_MIN, INT64_MAX);
	binding->etag = fields_text(fields);
	binding->published_mode = fields_int(fields, DB_PUBLISHED_NONE, DB_PUBLISHED_AUTOMATIC);
	binding->publication_expires_ms = fields_int(fields, INT64_MIN, INT64_MAX);
	if (fields_int(fields, 0, 1) && (err = read_csk(binding, fields)) != 0)
		return err;
	if ((err = decode_optional(binding, fields)) != 0)
		return err;
	if (fields->failed || !*binding->public_id ||
	    (!*binding->mcptt_id && binding->state == DB_BINDING_ACTIVE))
		return EINVAL;
	return decode_source(&binding->source, source);
}

/* Each identity must be there once, or a walk of its bindings would never end. */
static int index_identities(struct binding_indexes *indexes, struct binding_record *binding)
{
	const struct db_binding *public = &binding->public;
	size_t count = 1 + public->associated.count;
	int err = 0;

	if (!(binding->by_public_id = calloc(count, sizeof(*binding->by_public_id))))
		return ENOMEM;
	for (size_t i = 0; i < count && !err; i++) {
		const char *identity = db_binding_identity(public, i);

		binding->by_public_id[i].binding = binding;
		if (position_of(public, identity) != i)
			return EINVAL;
		err = index_add(&indexes->by_public_id, &binding->by_public_id[i].member, identity,
				public->registered_ms);
	}
	return err;
}

static void report(const struct binding_indexes *indexes, const struct db_binding *binding)
{
	if (indexes->watcher.changed && *binding->mcptt_id)
		indexes->watcher.changed(indexes->watcher.argument, binding->mcptt_id,
					 !indexes->is_remote);
}

static void count_in(struct binding_indexes *indexes, struct binding_record *binding)
{
	report(indexes, &binding->public);
	binding->is_counted = true;
	indexes->counts[binding->public.state]++;
	if (binding->public.state == DB_BINDING_DORMANT)
		TAILQ_INSERT_TAIL(&indexes->dormant, binding, dormant_link);
}

static void count_out(struct binding_indexes *indexes, struct binding_record *binding)
{
	report(indexes, &binding->public);
	indexes->counts[binding->public.state]--;
	if (binding->public.state == DB_BINDING_DORMANT)
		TAILQ_REMOVE(&indexes->dormant, binding, dormant_link);
}

static int link_binding(void *state, struct record *record, struct fields *fields)
{
	struct binding_indexes *indexes = state;
	struct binding_record *binding = (struct binding_record *)record;
	const struct db_binding *public = &binding->public;
	int err;

	if ((err = decode(&binding->public, fields)) != 0 ||
	    (err = index_identities(indexes, binding)) != 0)
		return err;
	if (*public->mcptt_id && (err = index_add(&indexes->by_user, &binding->by_user,
						  public->mcptt_id, public->registered_ms)) != 0)
		return err;
	count_in(indexes, binding);
	binding->deadline.at_ms = public->expires_ms;
	if (*public->etag) {
		if ((err = index_add(&indexes->by_etag, &binding->by_etag, public->etag, 0)) != 0)
			return err;
		if (public->publication_expires_ms < public->expires_ms)
			binding->deadline.at_ms = public->publication_expires_ms;
	}
	return deadlines_add(&indexes->deadlines, &binding->deadline);
}

static void unlink_binding(void *state, struct record *record)
{
	struct binding_indexes *indexes = state;
	struct binding_record *binding = (struct binding_record *)record;
	struct db_csk *csk = (struct db_csk *)binding->public.csk;

	if (binding->is_counted)
		count_out(indexes, binding);
	for (size_t i = 0; binding->by_public_id && i <= binding->public.associated.count; i++)
		index_remove(&indexes->by_public_id, &binding->by_public_id[i].member);
	free(binding->by_public_id);
	text_list_free(&binding->public.associated);
	index_remove(&indexes->by_user, &binding->by_user);
	index_remove(&indexes->by_etag, &binding->by_etag);
	deadlines_remove(&indexes->deadlines, &binding->deadline);
	if (csk)
		explicit_bzero(csk, sizeof(*csk));
	free(csk);
}

static void init_indexes(void *state)
{
	struct binding_indexes *indexes = state;

	TAILQ_INIT(&indexes->dormant);
}

static int apply_remote_binding(struct records *records, const struct record_data *data)
{
	struct binding_indexes *indexes = records->states[KIND_BINDING];

	indexes->is_remote = true;

	int err = record_apply(records, data);

	indexes->is_remote = false;
	return err;
}

const struct record_type bindings_type = {
	.size = sizeof(struct binding_record),
	.state_size = sizeof(struct binding_indexes),
	.init = init_indexes,
	.link = link_binding,
	.unlink = unlink_binding,
	.apply_remote = apply_remote_binding,
};

void db_bindings_watch(struct db *db, struct db_user_watcher watcher,
		       void (*replaced)(void *argument, const struct db_binding *old,
					const struct db_binding *binding))
{
	indexes_of(db)->watcher = watcher;
	indexes_of(db)->replaced = replaced;
}

uint64_t bindings_count(const struct db *db, enum db_binding_state state)
{
	return indexes_of(db)->counts[state];
}

/* A key that is uploaded again is no younger for it. */
static uint32_t first_run_of(struct db *db, const char *key, const struct db_csk *csk)
{
	const struct binding_record *old =
		(const struct binding_record *)record_find(&db->records, KIND_BINDING, key);
	const struct db_csk *bound = old ? old->public.csk : NULL;

	if (bound && memcmp(bound->key, csk->key, sizeof(csk->key)) == 0)
		return bound->first_run;
	return csk->first_run ? csk->first_run : runs_current(db);
}

static int put(struct db *db, const struct db_binding *binding, enum cause cause)
{
	char key[KEY_SIZE];
	struct buf value = { 0 };

	if (!binding->public_id || !make_key(key, binding->public_id, db_binding_device(binding)))
		return EINVAL;
	encode(&value, binding, binding->csk ? first_run_of(db, key, binding->csk) : 0);
	return record_put(&db->records, KIND_BINDING, key, &value, cause);
}

int db_binding_put(struct db *db, const struct db_binding *binding)
{
	return put(db, binding, CAUSE_REQUEST);
}

static struct binding_record *owner(const struct db_binding *public)
{
	return CONTAINER_OF(public, struct binding_record, public);
}

int db_binding_replace(struct db *db, const struct db_binding *old,
		       const struct db_binding *binding)
{
	bool moves = old && (strcmp(old->public_id, binding->public_id) != 0 ||
			     strcmp(db_binding_device(old), db_binding_device(binding)) != 0);

	if (indexes_of(db)->replaced)
		indexes_of(db)->replaced(indexes_of(db)->watcher.argument, old, binding);

	int err = db_binding_put(db, binding);

	if (!err && moves)
		record_delete(&db->records, &owner(old)->record, CAUSE_REQUEST);
	return err;
}

static struct binding_record *find(struct db *db, const char *public_id, const char *device)
{
	char key[KEY_SIZE];

	if (!make_key(key, public_id, device))
		return NULL;
	return (struct binding_record *)record_find(&db->records, KIND_BINDING, key);
}

void db_binding_delete(struct db *db, const char *public_id, const char *device)
{
	struct binding_record *binding = find(db, public_id, device);

	if (binding)
		record_delete(&db->records, &binding->record, CAUSE_REQUEST);
}

static bool is_live(const struct binding_record *binding)
{
	return binding->public.expires_ms > clock_wall_ms();
}

static bool is_inactive(const struct db_binding *binding)
{
	return binding && binding->state != DB_BINDING_ACTIVE;
}

const struct db_binding *db_binding_find(struct db *db, const char *public_id, const char *device)
{
	const struct binding_record *binding = find(db, public_id, device);

	return binding && is_live(binding) && !is_inactive(&binding->public) ? &binding->public
									     : NULL;
}

const struct db_binding *db_binding_find_by_etag(struct db *db, const char *etag)
{
	const struct index_member *member = index_first(&indexes_of(db)->by_etag, etag);
	const struct binding_record *binding =
		member ? CONTAINER_OF(member, const struct binding_record, by_etag) : NULL;

	if (!binding || !is_live(binding) || is_inactive(&binding->public))
		return NULL;
	return binding->public.publication_expires_ms > clock_wall_ms() ? &binding->public : NULL;
}

const struct db_binding *db_binding_any_of_public_id(struct db *db, const char *public_id,
						     const struct db_binding *after)
{
	const struct index_member *member =
		after ? index_next(
				&owner(after)->by_public_id[position_of(after, public_id)].member)
		      : index_first(&indexes_of(db)->by_public_id, public_id);

	for (; member; member = index_next(member)) {
		const struct binding_record *binding =
			CONTAINER_OF(member, const struct identity_entry, member)->binding;

		if (is_live(binding))
			return &binding->public;
	}
	return NULL;
}

const struct db_binding *db_binding_of_user(struct db *db, const char *mcptt_id,
					    const struct db_binding *after)
{
	const struct index_member *member = after ? index_next(&owner(after)->by_user)
						  : index_first(&indexes_of(db)->by_user, mcptt_id);

	for (; member; member = index_next(member)) {
		const struct binding_record *binding =
			CONTAINER_OF(member, const struct binding_record, by_user);

		if (is_live(binding) && !is_inactive(&binding->public))
			return &binding->public;
	}
	return NULL;
}

const struct db_binding *db_binding_any_next(struct db *db, const struct db_binding *after)
{
	const struct record *record = after ? &owner(after)->record : NULL;

	while ((record = record_next(&db->records, KIND_BINDING, record)))
		if (is_live((const struct binding_record *)record))
			return &((const struct binding_record *)record)->public;
	return NULL;
}

const struct db_binding *db_binding_of_public_id(struct db *db, const char *public_id,
						 const struct db_binding *after)
{
	do
		after = db_binding_any_of_public_id(db, public_id, after);
	while (is_inactive(after));
	return after;
}

const struct db_binding *db_binding_next(struct db *db, const struct db_binding *after)
{
	do
		after = db_binding_any_next(db, after);
	while (is_inactive(after));
	return after;
}

const struct db_binding *db_binding_next_dormant(struct db *db)
{
	struct binding_record *binding = TAILQ_FIRST(&indexes_of(db)->dormant);

	if (!binding)
		return NULL;
	TAILQ_REMOVE(&indexes_of(db)->dormant, binding, dormant_link);
	TAILQ_INSERT_TAIL(&indexes_of(db)->dormant, binding, dormant_link);
	return &binding->public;
}

/* A client ID is a UUID URN, in which case does not matter (RFC 4122 3). */
bool db_binding_is_designated(const struct db_binding *binding, const char *designated)
{
	return designated && *designated &&
	       (db_binding_identity(binding, position_of(binding, designated)) ||
		strcasecmp(binding->client_id, designated) == 0 ||
		strcasecmp(binding->instance, designated) == 0);
}

const struct db_binding *db_binding_choose(struct db *db, const char *mcptt_id,
					   const char *designated)
{
	const struct db_binding *latest = db_binding_of_user(db, mcptt_id, NULL);

	for (const struct db_binding *binding = latest; binding;
	     binding = db_binding_of_user(db, mcptt_id, binding))
		if (db_binding_is_designated(binding, designated))
			return binding;
	return latest;
}

static void end_publication(struct db *db, const struct binding_record *binding)
{
	struct db_binding changed = binding->public;

	changed.etag = NULL;
	changed.published_mode = DB_PUBLISHED_NONE;
	changed.publication_expires_ms = 0;
	put(db, &changed, CAUSE_EXPIRY); /* after a failure it is still due, and is tried again */
}

void db_bindings_expire(struct db *db, int64_t now_ms,
			void (*expired)(void *argument, const struct db_binding *binding),
			void *argument)
{
	for (int i = 0; i < MAX_EXPIRED_AT_ONCE; i++) {
		struct deadline *deadline = deadlines_first(&indexes_of(db)->deadlines);
		struct binding_record *binding;

		if (!deadline || deadline->at_ms > now_ms)
			return;
		binding = CONTAINER_OF(deadline, struct binding_record, deadline);
		if (binding->public.expires_ms > now_ms) {
			end_publication(db, binding);
		} else {
			expired(argument, &binding->public);
			record_delete(&db->records, &binding->record, CAUSE_EXPIRY);
		}
	}
}
