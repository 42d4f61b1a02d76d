#include "authz/client_keys_history.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/util.h"

#define MINUTE_MS 60000

struct upload {
	struct upload *older;
	struct upload_fingerprint fingerprint;
};

struct uploader {
	struct table_entry entry;
	struct upload *uploads; /* the newest first */
	int64_t minute_start_ms;
	unsigned charged;
	char id[];
};

static struct uploader *user_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct uploader, entry) : NULL;
}

/* A clock that was set back ends the minute too. */
static bool minute_is_over(const struct uploader *user, int64_t now_ms)
{
	return now_ms < user->minute_start_ms || now_ms - user->minute_start_ms >= MINUTE_MS;
}

/* From the old end only: an upload stays as long as any that it replaced. */
static void forget_stale(struct uploader *user, int64_t now_ms)
{
	struct upload **cut = &user->uploads;

	for (struct upload *upload = user->uploads; upload; upload = upload->older)
		if (upload->fingerprint.stale_at_ms > now_ms)
			cut = &upload->older;
	while (*cut) {
		struct upload *upload = *cut;

		*cut = upload->older;
		free(upload);
	}
}

/* Frees every user of whom nothing needs keeping at that time. */
static void sweep(struct upload_history *history, int64_t now_ms)
{
	struct table_entry *next;

	for (struct table_entry *entry = table_first(&history->users); entry; entry = next) {
		struct uploader *user = user_of(entry);

		next = table_next(entry);
		forget_stale(user, now_ms);
		if (!user->uploads && minute_is_over(user, now_ms)) {
			table_remove(&history->users, entry);
			free(user);
		}
	}
	history->swept_ms = now_ms;
}

void upload_history_free(struct upload_history *history)
{
	sweep(history, INT64_MAX);
}

static struct uploader *find_or_add(struct upload_history *history, const char *id, int64_t now_ms)
{
	if (llabs(now_ms - history->swept_ms) >= MINUTE_MS)
		sweep(history, now_ms);

	struct uploader *user = user_of(table_find(&history->users, id));
	size_t size = strlen(id) + 1;

	if (user || !(user = calloc(1, sizeof(*user) + size)))
		return user;
	memcpy(user->id, id, size);
	if (table_add(&history->users, &user->entry, user->id) == 0)
		return user;
	free(user);
	return NULL;
}

static bool same(const uint8_t *a, const uint8_t *b)
{
	return memcmp(a, b, UPLOAD_DIGEST_LEN) == 0;
}

enum upload_status upload_history_find(const struct upload_history *history, const char *user,
				       const struct upload_fingerprint *fingerprint)
{
	const struct uploader *found = user_of(table_find(&history->users, user));
	bool replaced = false;

	for (const struct upload *u = found ? found->uploads : NULL; u; u = u->older) {
		bool same_device = same(u->fingerprint.device, fingerprint->device);

		if (same(u->fingerprint.key, fingerprint->key)) {
			if (!same_device || replaced)
				return UPLOAD_REPLAYED;
			return same(u->fingerprint.message, fingerprint->message) ? UPLOAD_REPEATED
										  : UPLOAD_NEW;
		}
		replaced |= same_device;
	}
	return UPLOAD_NEW;
}

/* NOLINTBEGIN(clang-analyzer-unix.Malloc): a new user is the table's */
int upload_history_charge(struct upload_history *history, const char *user, unsigned per_minute,
			  int64_t now_ms)
{
	struct uploader *found = find_or_add(history, user, now_ms);

	if (!found)
		return ENOMEM;
	if (minute_is_over(found, now_ms)) {
		found->minute_start_ms = now_ms;
		found->charged = 0;
	}
	if (found->charged >= per_minute)
		return EAGAIN;
	found->charged++;
	return 0;
}

int upload_history_add(struct upload_history *history, const char *user,
		       const struct upload_fingerprint *fingerprint, int64_t now_ms)
{
	struct uploader *found = find_or_add(history, user, now_ms);
	struct upload *upload = found ? malloc(sizeof(*upload)) : NULL;

	if (!upload)
		return ENOMEM;
	*upload = (struct upload){ found->uploads, *fingerprint };
	found->uploads = upload;
	return 0;
}
/* NOLINTEND(clang-analyzer-unix.Malloc) */
