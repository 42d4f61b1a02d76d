#include "tests/unit/story.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tools/ue/event.h"

static char story[4096];

void story_add(const char *format, ...)
{
	size_t len = strlen(story);
	va_list arguments;

	if (len > 0 && len < sizeof(story) - 1)
		story[len++] = ' ';
	va_start(arguments, format);
	vsnprintf(story + len, sizeof(story) - len, format, arguments);
	va_end(arguments);
}

static void on_event(void *user UNUSED, const struct event *event)
{
	const struct log_field *reason = event_field(event, "reason");

	story_add("%s%s%s", event_name(event->type), reason ? ":" : "", reason ? reason->text : "");
}

void story_begin(void)
{
	story[0] = '\0';
	event_set_sink(on_event, NULL);
}

const char *story_take(void)
{
	static char taken[sizeof(story)];

	memcpy(taken, story, sizeof(story));
	story[0] = '\0';
	return taken;
}
