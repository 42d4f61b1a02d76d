/* The text of one log line. Private to the log. */
#ifndef LIB_BASE_LOG_LINE_H
#define LIB_BASE_LOG_LINE_H

#include "lib/base/buf.h"
#include "lib/base/log.h"

/* A longer value is cut, and ends in "...". */
#define LOG_VALUE_MAX 16384

void log_line_format(struct buf *line, enum log_format format, int64_t wall_ms,
		     enum log_level level, const char *event, const struct log_field *fields,
		     size_t count);

#endif
