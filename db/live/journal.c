#include "db/live/journal.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"

#define STUCK_MS 2000

struct record_change *change_new(const struct record_data *data, bool unstored)
{
	size_t key_size = strlen(data->key) + 1;
	struct record_change *change = malloc(sizeof(*change) + key_size + data->len);

	if (!change)
		return NULL;
	*change = (struct record_change){ .data = *data, .unstored = unstored };
	change->data.key = memcpy(change->bytes, data->key, key_size);
	if (data->value)
		change->data.value = memcpy(change->bytes + key_size, data->value, data->len);
	return change;
}

void change_free(struct record_change *change)
{
	explicit_bzero(change->bytes, strlen(change->bytes) + 1 + change->data.len);
	free(change);
}

struct record_change *change_set_next(const struct change_set *set,
				      const struct record_change *after)
{
	struct table_entry *entry = after ? table_next(&after->entry) : NULL;

	for (int kind = after ? (int)after->data.kind + 1 : 0; !entry && kind < KIND_COUNT; kind++)
		entry = table_first(&set->kinds[kind]);
	return entry ? CONTAINER_OF(entry, struct record_change, entry) : NULL;
}

static struct record_change *pop(struct change_set *set)
{
	struct record_change *change = change_set_next(set, NULL);

	if (change)
		table_remove(&set->kinds[change->data.kind], &change->entry);
	return change;
}

void change_set_clear(struct change_set *set)
{
	for (struct record_change *change; (change = pop(set));)
		change_free(change);
}

static size_t count(const struct change_set *set)
{
	size_t total = 0;

	for (int kind = 0; kind < KIND_COUNT; kind++)
		total += table_count(&set->kinds[kind]);
	return total;
}

static void report_loss(struct journal *journal, enum kind kind)
{
	journal->errors++;
	log_limited(LEVEL_ERROR, "store_change_lost", LOG_TEXT("kind", kind_names[kind]),
		    LOG_TEXT("reason", "out of memory"));
}

/* Takes the change, which replaces an earlier one to the same key. */
static void merge(struct journal *journal, struct change_set *set, struct record_change *change)
{
	struct table *table = &set->kinds[change->data.kind];
	struct table_entry *entry = table_find(table, change->data.key);

	if (entry) {
		struct record_change *earlier = CONTAINER_OF(entry, struct record_change, entry);

		change->unstored = earlier->unstored;
		if (change->data.version < earlier->data.version)
			change->data.version = earlier->data.version;
		table_remove(table, entry);
		change_free(earlier);
	}
	if (!change->data.value && change->unstored) {
		change_free(change);
	} else if (table_add(table, &change->entry, change->data.key) != 0) {
		report_loss(journal, change->data.kind);
		change_free(change);
	}
}

int journal_init(struct journal *journal, void (*progress)(void *argument), void *argument)
{
	pthread_mutex_init(&journal->lock, NULL);
	journal->progress = progress;
	journal->argument = argument;
	journal->asleep = true;
	journal->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	return journal->wake_fd < 0 ? errno : 0;
}

void journal_destroy(struct journal *journal)
{
	change_set_clear(&journal->pending);
	change_set_clear(&journal->batch);
	if (journal->wake_fd >= 0)
		close(journal->wake_fd);
	pthread_mutex_destroy(&journal->lock);
}

void journal_add(struct journal *journal, const struct record_data *data, bool unstored)
{
	struct record_change *change = change_new(data, unstored);
	bool was_asleep;

	if (!change) {
		report_loss(journal, data->kind);
		return;
	}
	pthread_mutex_lock(&journal->lock);
	merge(journal, &journal->pending, change);
	journal->last++;
	journal->pending_count = count(&journal->pending);
	was_asleep = journal->asleep;
	journal->asleep = false;
	pthread_mutex_unlock(&journal->lock);
	if (was_asleep)
		journal_wake(journal);
}

void journal_wake(struct journal *journal)
{
	if (!atomic_exchange(&journal->woken, true))
		eventfd_write(journal->wake_fd, 1);
}

void journal_clear_wake(struct journal *journal)
{
	eventfd_t ignored;

	eventfd_read(journal->wake_fd, &ignored);
	journal->woken = false;
}

bool journal_healthy(const struct journal *journal)
{
	int64_t since_ms = journal->writing_since_ms;

	return !journal->failing && (!since_ms || clock_mono_ms() - since_ms < STUCK_MS);
}

bool journal_take(struct journal *journal)
{
	struct change_set taken;
	bool has_work;

	pthread_mutex_lock(&journal->lock);
	taken = journal->pending;
	journal->pending = (struct change_set){ 0 };
	journal->batch_count += journal->pending_count;
	journal->pending_count = 0;
	journal->batch_last = journal->last;
	has_work = journal->last != journal->committed || journal->failing;
	journal->asleep = !has_work;
	pthread_mutex_unlock(&journal->lock);

	if (!change_set_next(&journal->batch, NULL))
		journal->batch = taken;
	else
		for (struct record_change *change; (change = pop(&taken));)
			merge(journal, &journal->batch, change);
	journal->batch_count = count(&journal->batch);
	if (has_work)
		journal->writing_since_ms = clock_mono_ms();
	return has_work;
}

void journal_committed(struct journal *journal)
{
	if (journal->failing)
		log_event(LEVEL_NOTICE, "store_recovered",
			  LOG_INT("written", journal->batch_count));
	journal->batch_count = 0;
	journal->commits++;
	journal->writing_since_ms = 0;
	journal->failing = false;
	journal->committed = journal->batch_last;
	journal->progress(journal->argument);
	change_set_clear(&journal->batch);
}

void journal_failed(struct journal *journal, const char *reason, bool uncertain)
{
	struct record_change *change = NULL;

	while (uncertain && (change = change_set_next(&journal->batch, change)))
		change->unstored = false;
	if (!journal->failing)
		log_event(LEVEL_ERROR, "store_failing", LOG_TEXT("reason", reason));
	journal->errors++;
	journal->failing = true;
	journal->writing_since_ms = 0;
	journal->progress(journal->argument);
}
