/* What the handset's machines did, as entries in order: their events, and what a test adds. */
#ifndef TESTS_UNIT_EVENT_TRACE_H
#define TESTS_UNIT_EVENT_TRACE_H

#include "lib/base/util.h"

/* Starts an empty trace. An event appears as its name, with ":reason" if it has one. */
void event_trace_begin(void);
void event_trace_add(const char *format, ...) PRINTF_LIKE(1, 2);
/* The entries since the last call, joined by spaces. */
const char *event_trace_take(void);

#define assert_trace(expected) assert_string_equal(event_trace_take(), expected)

#endif
