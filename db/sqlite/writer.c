#include "db/sqlite/writer.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/worker.h"

#define BUSY_TIMEOUT_MS 50
#define RETRY_MS 100
#define BURST_COMMITS INT64_C(30)

#define STATEMENTS(kind, table)                                                                    \
	[kind] = { "SELECT key, value FROM " #table,                                               \
		   "INSERT INTO " #table " VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = ?2",  \
		   "DELETE FROM " #table " WHERE key = ?1" },

static const struct {
	const char *load;
	const char *put;
	const char *erase;
} statements[KIND_COUNT] = { RECORD_KINDS(STATEMENTS) };

struct sqlite_writer {
	struct file *file;
	struct journal *journal;
	struct sql *sql;
	pthread_t thread;
	atomic_bool stopping;
};

static void load_kind(struct records *records, struct sql *sql, enum kind kind)
{
	sqlite3_stmt *rows = sql_query(sql, statements[kind].load, NULL);

	while (sql_row(sql, rows)) {
		struct record_data data = { .kind = kind, .key = sql_text(rows, 0) };
		int err;

		data.value = sqlite3_column_blob(rows, 1);
		data.len = (size_t)sqlite3_column_bytes(rows, 1);
		err = data.value ? record_apply(records, &data) : EINVAL;
		if (err == ENOMEM)
			sql_fail(sql, SQLITE_NOMEM, "out of memory");
		else if (err)
			sql_fail(sql, SQLITE_CORRUPT, "a record of the live state is malformed");
	}
}

static void write_batch(struct sqlite_writer *writer)
{
	struct journal *journal = writer->journal;
	struct sql *sql = writer->sql;
	const struct record_change *change = NULL;

	file_begin(writer->file, sql, FILE_LIVE);
	/* Changes may have cancelled out, and only a real write shows that a fault is over. */
	if (journal->failing)
		sql_run(sql, "UPDATE state SET write_probes = write_probes + 1", NULL);
	while (sql->code == SQLITE_OK && (change = change_set_next(&journal->batch, change))) {
		const struct record_data *data = &change->data;

		if (data->value)
			sql_run(sql, statements[data->kind].put,
				SQL_VALUES(SQL_TEXT(data->key), SQL_BLOB(data->value, data->len)));
		else
			sql_run(sql, statements[data->kind].erase, SQL_VALUES(SQL_TEXT(data->key)));
	}
	file_commit(writer->file, sql, FILE_LIVE);
	if (file_finish(writer->file, sql, NULL) == 0)
		journal_committed(journal);
	else
		journal_failed(journal, sql->message, false);
}

/*
 * A commit costs as much as all the rest of a call. So after a short burst they are spaced out, and
 * under load each serves many calls. *spent_until_ms is how far ahead of that pace the writer is.
 */
static void keep_pace(int64_t *spent_until_ms)
{
	int64_t now_ms = clock_mono_ms();

	*spent_until_ms = (*spent_until_ms > now_ms ? *spent_until_ms : now_ms) + JOURNAL_GATHER_MS;
	if (*spent_until_ms - now_ms > BURST_COMMITS * JOURNAL_GATHER_MS)
		poll(NULL, 0, JOURNAL_GATHER_MS);
}

static void *run(void *argument)
{
	struct sqlite_writer *writer = argument;
	struct journal *journal = writer->journal;
	struct pollfd wake = { .fd = journal->wake_fd, .events = POLLIN };
	int timeout_ms = -1;
	int64_t spent_until_ms = 0;
	bool is_last;

	do {
		if (poll(&wake, 1, timeout_ms) > 0)
			journal_clear_wake(journal);
		is_last = writer->stopping;
		timeout_ms = -1;
		if (journal_take(journal)) {
			write_batch(writer);
			keep_pace(&spent_until_ms);
			timeout_ms = journal->failing ? RETRY_MS : JOURNAL_GATHER_MS;
		}
	} while (!is_last);
	return NULL;
}

int writer_start(struct sqlite_writer **writerp, struct file *file, struct records *records,
		 struct buf *error)
{
	struct sqlite_writer *writer = calloc(1, sizeof(*writer));
	int err;

	if (!writer)
		return ENOMEM;
	writer->file = file;
	writer->journal = records->journal;
	if ((err = file_connect(file, &writer->sql, BUSY_TIMEOUT_MS, error)) != 0)
		goto fail;
	for (int kind = 0; kind < KIND_COUNT; kind++)
		/* These have no table: a call repeats its parties, and a message is not kept. */
		if (kind != KIND_PARTIES && kind != KIND_NODE_MESSAGE)
			load_kind(records, writer->sql, kind);
	if ((err = file_finish(file, writer->sql, error)) != 0 ||
	    (err = thread_start(&writer->thread, "db-writer", run, writer)) != 0)
		goto fail;
	*writerp = writer;
	return 0;
fail:
	sql_close(writer->sql);
	free(writer);
	return err;
}

void writer_stop(struct sqlite_writer *writer)
{
	if (!writer)
		return;
	writer->stopping = true;
	journal_wake(writer->journal);
	pthread_join(writer->thread, NULL);
	sql_close(writer->sql);
	free(writer);
}
