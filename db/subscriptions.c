#include "db/subscriptions.h"

#include <errno.h>

#include "db/internal.h"

struct subscription_record {
	struct record record;
	struct db_subscription public;
};

static int link_subscription(UNUSED void *state, struct record *record, struct fields *fields)
{
	struct db_subscription *subscription = &((struct subscription_record *)record)->public;

	subscription->id = record->data.key;
	subscription->address = fields_text(fields);
	subscription->expires_ms = fields_int(fields, 0, INT64_MAX);
	subscription->state = (struct pairs){ fields->next, fields->left };
	return fields->failed ? EINVAL : 0;
}

const struct record_type subscriptions_type = { .size = sizeof(struct subscription_record),
						.link = link_subscription };

int db_subscription_put(struct db *db, const struct db_subscription *subscription)
{
	struct buf value = { 0 };

	fields_add_text(&value, subscription->address);
	fields_add_int(&value, subscription->expires_ms);
	buf_add(&value, subscription->state.data, subscription->state.len);
	return record_put(&db->records, KIND_SUBSCRIPTION, subscription->id, &value, CAUSE_REQUEST);
}

void db_subscription_delete(struct db *db, const char *id)
{
	struct record *record = record_find(&db->records, KIND_SUBSCRIPTION, id);

	if (record)
		record_delete(&db->records, record, CAUSE_EXPIRY);
}

const struct db_subscription *db_subscription_next(struct db *db,
						   const struct db_subscription *after)
{
	const struct record *next = record_next(
		&db->records, KIND_SUBSCRIPTION,
		after ? &CONTAINER_OF(after, const struct subscription_record, public)->record
		      : NULL);

	return next ? &((const struct subscription_record *)next)->public : NULL;
}
