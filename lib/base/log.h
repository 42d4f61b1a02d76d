/*
 * One line per event on standard error, as key=value pairs or JSON. Values are escaped, so a
 * peer's text may be passed as it is. Safe on any thread.
 *
 *	log_event(LEVEL_INFO, "call_established", LOG_TEXT("call", id), LOG_INT("setup_ms", ms));
 */
#ifndef LIB_BASE_LOG_H
#define LIB_BASE_LOG_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/util.h"

enum log_level {
	LEVEL_DEBUG,
	LEVEL_INFO,
	LEVEL_NOTICE,
	LEVEL_WARNING,
	LEVEL_ERROR
};
enum log_format {
	LOG_FORMAT_TEXT,
	LOG_FORMAT_JSON
};

/* Indexed by the enums, and ended by NULL. */
extern const char *const log_level_names[];
extern const char *const log_format_names[];

struct log_field {
	const char *key;
	enum {
		LOG_FIELD_TEXT,
		LOG_FIELD_INT,
		LOG_FIELD_BOOL
	} type;
	const char *text;
	int64_t number;
};

/* A text that is NULL or empty leaves its field out. */
#define LOG_TEXT(key, value) ((struct log_field){ (key), LOG_FIELD_TEXT, (value), 0 })
#define LOG_INT(key, value) ((struct log_field){ (key), LOG_FIELD_INT, NULL, (int64_t)(value) })
#define LOG_BOOL(key, value) ((struct log_field){ (key), LOG_FIELD_BOOL, NULL, (value) ? 1 : 0 })

#define LOG_FIELDS(...)                                                                            \
	(const struct log_field[]){ __VA_ARGS__ },                                                 \
		sizeof((const struct log_field[]){ __VA_ARGS__ }) / sizeof(struct log_field)

/* Takes at least one field. */
#define log_event(level, event, ...) log_event_for(false, level, event, __VA_ARGS__)

/* With `traced`, the line is written whatever the level: debug logging for one user. */
#define log_event_for(traced, level, event, ...)                                                   \
	do {                                                                                       \
		if ((traced) || log_enabled(level))                                                \
			log_write(NULL, level, event, LOG_FIELDS(__VA_ARGS__));                    \
	} while (0)

/*
 * For anything that a packet can trigger. Each place in the code writes at most LOG_LIMIT_PER_S
 * lines a second; a `log_suppressed` line then counts what was left out.
 */
#define log_limited(level, event, ...)                                                             \
	do {                                                                                       \
		static struct log_limit limit_;                                                    \
		if (log_enabled(level))                                                            \
			log_write(&limit_, level, event, LOG_FIELDS(__VA_ARGS__));                 \
	} while (0)

#define LOG_LIMIT_PER_S 20

/* Guarded by the log's lock. */
struct log_limit {
	struct log_limit *next;
	const char *event;
	enum log_level level;
	int64_t window_start_ms;
	unsigned written;
	uint64_t suppressed;
};

/*
 * Between log_start and log_stop a thread of its own does the writing, and lines that a blocked
 * reader leaves no room for are counted and dropped. Outside, lines are written at once.
 */
int log_start(void);
void log_stop(void);

void log_set_level(enum log_level level);
enum log_level log_get_level(void);
void log_set_format(enum log_format format);
bool log_enabled(enum log_level level);
uint64_t log_lines_dropped(void);

void log_write(struct log_limit *limit, enum log_level level, const char *event,
	       const struct log_field *fields, size_t count);

#endif
