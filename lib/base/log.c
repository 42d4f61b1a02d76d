#include "lib/base/log.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/log_line.h"
#include "lib/base/text.h"
#include "lib/base/worker.h"

#define BACKLOG_MAX ((size_t)4 << 20)
/* Kept for warnings and errors, so that a flood of call records cannot crowd out an emergency. */
#define BACKLOG_RESERVE ((size_t)256 << 10)
/* After a write the writer lets lines gather: one wake-up then serves many. */
#define GATHER_NS 5000000
#define STOP_TIMEOUT_MS 1000
#define LIMIT_WINDOW_MS 1000

static _Atomic enum log_level threshold = LEVEL_INFO;
static _Atomic enum log_format line_format;
static _Atomic bool to_journal;
static _Atomic uint64_t dropped_total;
static _Atomic int64_t give_up_at_ms; /* 0 until log_stop */

static struct {
	pthread_mutex_t lock; /* guards the rest, and every struct log_limit */
	pthread_cond_t changed;
	pthread_t writer;
	bool running;
	struct buf backlog;
	uint64_t dropped;
	struct log_limit *suppressing;
} output = { .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER };

void log_set_level(enum log_level level)
{
	threshold = level;
}

enum log_level log_get_level(void)
{
	return threshold;
}

void log_set_format(enum log_format format)
{
	line_format = format;
}

bool log_enabled(enum log_level level)
{
	return level >= threshold;
}

uint64_t log_lines_dropped(void)
{
	return dropped_total;
}

static void add_line(struct buf *lines, enum log_level level, const char *event,
		     const struct log_field *fields, size_t count)
{
	static const int priorities[] = { LOG_DEBUG, LOG_INFO, LOG_NOTICE, LOG_WARNING, LOG_ERR };

	if (to_journal)
		buf_printf(lines, "<%d>", priorities[level]);
	log_line_format(lines, line_format, clock_wall_ms(), level, event, fields, count);
}

/* Writes no more than a ready pipe takes whole, so that a stuck reader cannot hold up exit. */
static void write_out(const char *data, size_t len)
{
	while (len > 0 && (!give_up_at_ms || clock_mono_ms() < give_up_at_ms)) {
		struct pollfd ready = { .fd = STDERR_FILENO, .events = POLLOUT };

		if (poll(&ready, 1, 100) <= 0)
			continue;

		size_t chunk = len < PIPE_BUF ? len : PIPE_BUF;
		const char *line_end = memrchr(data, '\n', chunk);
		ssize_t written = write(STDERR_FILENO, data,
					line_end ? (size_t)(line_end - data) + 1 : chunk);

		if (written < 0 && errno != EINTR && errno != EAGAIN)
			break;
		if (written > 0) {
			data += written;
			len -= (size_t)written;
		}
	}
	/* A full disk, or a reader that has gone. No line could tell of it, but the metric does. */
	for (size_t i = 0; i < len; i++)
		dropped_total += data[i] == '\n';
}

static void add_counts_of_lost_lines(struct buf *lines)
{
	int64_t now_ms = clock_mono_ms();

	for (struct log_limit **link = &output.suppressing; *link;) {
		struct log_limit *limit = *link;

		if (output.running && now_ms - limit->window_start_ms < LIMIT_WINDOW_MS) {
			link = &limit->next;
			continue;
		}
		add_line(lines, limit->level, "log_suppressed",
			 LOG_FIELDS(LOG_TEXT("suppressed_event", limit->event),
				    LOG_INT("count", limit->suppressed)));
		limit->suppressed = 0;
		limit->written = 0;
		*link = limit->next;
	}
	if (output.dropped)
		add_line(lines, LEVEL_WARNING, "log_dropped",
			 LOG_FIELDS(LOG_INT("count", output.dropped)));
	output.dropped = 0;
}

static void *write_backlog(void *argument UNUSED)
{
	for (bool running = true; running;) {
		pthread_mutex_lock(&output.lock);
		if (output.running && output.backlog.len == 0) {
			struct timespec until;

			clock_gettime(CLOCK_MONOTONIC, &until);
			until.tv_sec++;
			pthread_cond_clockwait(&output.changed, &output.lock, CLOCK_MONOTONIC,
					       &until);
		}

		struct buf lines = output.backlog;

		output.backlog = (struct buf){ 0 };
		add_counts_of_lost_lines(&lines);
		running = output.running;
		pthread_mutex_unlock(&output.lock);

		write_out(lines.data, lines.len);
		buf_free(&lines);
		if (running)
			nanosleep(&(struct timespec){ .tv_nsec = GATHER_NS }, NULL);
	}
	return NULL;
}

/* systemd names the stream it connected to the journal (systemd.exec, $JOURNAL_STREAM). */
static bool stderr_is_journal(void)
{
	const char *journal = getenv("JOURNAL_STREAM");
	struct stat status;
	char ours[48];

	if (!journal || fstat(STDERR_FILENO, &status) != 0)
		return false;
	text_format(ours, sizeof(ours), "%ju:%ju", (uintmax_t)status.st_dev,
		    (uintmax_t)status.st_ino);
	return strcmp(journal, ours) == 0;
}

int log_start(void)
{
	to_journal = stderr_is_journal();
	pthread_mutex_lock(&output.lock);
	int err = thread_start(&output.writer, "log", write_backlog, NULL);

	output.running = !err;
	pthread_mutex_unlock(&output.lock);
	return err;
}

void log_stop(void)
{
	pthread_mutex_lock(&output.lock);
	bool was_running = output.running;

	output.running = false;
	pthread_cond_signal(&output.changed);
	pthread_mutex_unlock(&output.lock);
	if (!was_running)
		return;
	give_up_at_ms = clock_mono_ms() + STOP_TIMEOUT_MS;
	pthread_join(output.writer, NULL);
	give_up_at_ms = 0;
}

static bool within_limit(struct log_limit *limit, enum log_level level, const char *event)
{
	int64_t now_ms = clock_mono_ms();

	pthread_mutex_lock(&output.lock);
	/* A window that left lines out stays until the writer has reported them. */
	if (now_ms - limit->window_start_ms >= LIMIT_WINDOW_MS &&
	    (!limit->suppressed || !output.running)) {
		limit->window_start_ms = now_ms;
		limit->written = 0;
	}

	bool within = limit->written < LOG_LIMIT_PER_S;

	if (within) {
		limit->written++;
	} else if (limit->suppressed++ == 0) {
		limit->event = event;
		limit->level = level;
		limit->next = output.suppressing;
		output.suppressing = limit;
	}
	pthread_mutex_unlock(&output.lock);
	return within;
}

void log_write(struct log_limit *limit, enum log_level level, const char *event,
	       const struct log_field *fields, size_t count)
{
	size_t room = BACKLOG_MAX - (level < LEVEL_WARNING ? BACKLOG_RESERVE : 0);
	struct buf line = { 0 };

	if (limit && !within_limit(limit, level, event))
		return;
	add_line(&line, level, event, fields, count);

	pthread_mutex_lock(&output.lock);
	if (line.failed || output.backlog.failed || output.backlog.len + line.len > room) {
		output.dropped++;
		dropped_total++;
	} else if (output.running) {
		buf_add(&output.backlog, line.data, line.len);
		pthread_cond_signal(&output.changed);
	} else {
		write_out(line.data, line.len);
	}
	pthread_mutex_unlock(&output.lock);
	buf_free(&line);
}
