#include "tools/ue/terminal.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/base/text.h"

#define ERASE_LINE "\r\033[K"
#define USUAL_COLUMNS 80

bool terminal_open(struct terminal *terminal)
{
	const char *kind = getenv("TERM");
	struct termios keys;

	if (!isatty(STDOUT_FILENO) || (kind && strcmp(kind, "dumb") == 0) ||
	    tcgetattr(STDIN_FILENO, &terminal->saved) != 0)
		return false;
	keys = terminal->saved;
	keys.c_lflag &= ~(ICANON | ECHO);
	keys.c_cc[VMIN] = 1;
	keys.c_cc[VTIME] = 0;
	keys.c_cc[VSUSP] = _POSIX_VDISABLE;
	text_copy(terminal->state, sizeof(terminal->state), "starting");
	return tcsetattr(STDIN_FILENO, TCSANOW, &keys) == 0;
}

void terminal_close(struct terminal *terminal)
{
	tcsetattr(STDIN_FILENO, TCSANOW, &terminal->saved);
}

static bool is_true(const struct event *event, const char *key)
{
	const struct log_field *field = event_field(event, key);

	return field && field->number;
}

/* NULL if the event changes nothing. */
static const char *state_after(const struct terminal *terminal, const struct event *event)
{
	switch (event->type) {
	case EVENT_READY:
		return terminal->peer[0] ? NULL : "no call";
	case EVENT_REGISTRATION_LOST:
		return terminal->peer[0] ? NULL : "not registered";
	case EVENT_CALL_FAILED:
	case EVENT_CALL_ENDED:
		return "no call";
	case EVENT_CALLING:
		return "calling";
	case EVENT_INCOMING_CALL:
	case EVENT_RINGING:
		return "ringing";
	case EVENT_CALL_ESTABLISHED:
	case EVENT_FLOOR_IDLE:
	case EVENT_FLOOR_RELEASED:
	case EVENT_FLOOR_REVOKED:
		return "SPACE to talk";
	case EVENT_FLOOR_GRANTED:
		return "YOU ARE TALKING, SPACE to stop";
	case EVENT_MICROPHONE:
		return is_true(event, "open") ? "microphone on, SPACE to mute"
					      : "muted, SPACE to talk";
	default:
		return NULL;
	}
}

static const char *short_name(char out[URI_SIZE], const struct log_field *uri)
{
	if (!uri_user(out, uri->text)[0])
		text_copy(out, URI_SIZE, uri->text);
	return out;
}

static void follow_urgency(struct terminal *terminal, const struct event *event, bool is_of_call)
{
	if (event->type == EVENT_EMERGENCY_STARTED || (is_of_call && is_true(event, "emergency")))
		terminal->urgency = "EMERGENCY | ";
	else if (event->type == EVENT_IMMINENT_PERIL_STARTED || is_true(event, "imminent_peril"))
		terminal->urgency = "IMMINENT PERIL | ";
	else if (event->type == EVENT_EMERGENCY_CANCELLED ||
		 event->type == EVENT_IMMINENT_PERIL_CANCELLED ||
		 event->type == EVENT_CALL_ESTABLISHED)
		terminal->urgency = NULL;
}

void terminal_follow(struct terminal *terminal, const struct event *event)
{
	const char *state = state_after(terminal, event);
	const struct log_field *group = event_field(event, "group");
	const struct log_field *peer = group ? group : event_field(event, "peer");
	const struct log_field *user = event_field(event, "user");
	bool ends = event->type == EVENT_CALL_ENDED || event->type == EVENT_CALL_FAILED;
	char name[URI_SIZE];

	/* Letting go of a place in the queue does not stop the other party. */
	if (event->type == EVENT_FLOOR_RELEASED && strstr(terminal->state, " is talking"))
		return;
	if (state)
		text_copy(terminal->state, sizeof(terminal->state), state);
	if (state && peer)
		text_copy(terminal->peer, sizeof(terminal->peer),
			  ends ? "" : short_name(name, peer));
	if (event->type == EVENT_FLOOR_TAKEN && user)
		text_format(terminal->state, sizeof(terminal->state), "%s is talking",
			    short_name(name, user));
	if (state || !group)
		follow_urgency(terminal, event, state != NULL);
	if (ends)
		terminal->urgency = NULL;
}

void terminal_erase(struct buf *out)
{
	buf_add_text(out, ERASE_LINE);
}

/* Only its end is shown of a line that would wrap, since a wrapped line cannot be erased. */
void terminal_draw(const struct terminal *terminal, const char *typed, struct buf *out)
{
	struct winsize size = { 0 };
	struct buf line = { 0 };
	size_t columns;

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	columns = size.ws_col > 1 ? size.ws_col : USUAL_COLUMNS;
	buf_printf(&line, "[%s%s%s%s] > %s", terminal->urgency ? terminal->urgency : "",
		   terminal->peer, terminal->peer[0] ? " | " : "", terminal->state, typed);
	event_add_printable(out,
			    buf_text(&line) + (line.len < columns ? 0 : line.len - columns + 1));
	buf_free(&line);
}
