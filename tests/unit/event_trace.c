#include "tests/unit/event_trace.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tools/ue/base/event.h"

static char trace[4096];

void event_trace_add(const char *format, ...)
{
	size_t len = strlen(trace);
	va_list arguments;

	if (len > 0 && len < sizeof(trace) - 1)
		trace[len++] = ' ';
	va_start(arguments, format);
	vsnprintf(trace + len, sizeof(trace) - len, format, arguments);
	va_end(arguments);
}

static void on_event(void *user UNUSED, const struct event *event)
{
	const struct log_field *reason = event_field(event, "reason");

	event_trace_add("%s%s%s", event_name(event->type), reason ? ":" : "",
			reason ? reason->text : "");
}

void event_trace_begin(void)
{
	trace[0] = '\0';
	event_set_sink(on_event, NULL);
}

const char *event_trace_take(void)
{
	static char taken[sizeof(trace)];

	memcpy(taken, trace, sizeof(trace));
	trace[0] = '\0';
	return taken;
}
