#include "tools/ue/console.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tools/ue/command.h"
#include "tools/ue/terminal.h"

#define LINE_SIZE 1024
#define LEAVING_MS 2000
#define CONTROL(letter) ((letter) - '@')
#define KEY_ESCAPE 0x1b
#define KEY_DELETE 0x7f
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct console {
	struct handset *handset;
	int signal_fd;
	struct watch signals;
	struct watch input;
	struct timer leaving_timer;
	bool reading;
	bool leaving;

	char line[LINE_SIZE];
	size_t line_len;
	bool line_is_unusable;

	bool is_terminal;
	bool in_escape; /* the rest of an arrow key or the like is to come */
	struct terminal terminal;
};

/* Writes the text, if any, above the terminal's bottom line. */
static void show(struct console *console, const char *text)
{
	struct buf out = { 0 };

	if (console->is_terminal)
		terminal_erase(&out);
	buf_add_text(&out, text);
	if (console->is_terminal && !console->leaving)
		terminal_draw(&console->terminal, console->line, &out);
	fputs(buf_text(&out), stdout);
	fflush(stdout);
	buf_free(&out);
}

static void leave(struct console *console)
{
	if (console->leaving)
		return;
	console->leaving = true;
	watch_stop(&console->input);
	timer_start(&console->leaving_timer, LEAVING_MS);
	console->handset->network->ops->leave(console->handset->network);
}

static void set_line_len(struct console *console, size_t len)
{
	console->line_len = len;
	console->line[len] = '\0';
}

static void end_line(struct console *console)
{
	size_t mark_len = strlen(BYTE_ORDER_MARK);
	bool unusable = console->line_is_unusable;
	char line[LINE_SIZE];

	memcpy(line, console->line, sizeof(line));
	if (console->is_terminal)
		fputs("\n", stdout);
	set_line_len(console, 0);
	console->line_is_unusable = false;
	if (unusable)
		event_error("a command is UTF-8 text of at most %d octets", LINE_SIZE - 1);
	else if (!command_run(console->handset,
			      line + (strncmp(line, BYTE_ORDER_MARK, mark_len) ? 0 : mark_len)))
		leave(console);
}

static void take_character(struct console *console, char c)
{
	if (c == '\n') {
		end_line(console);
	} else if (c == '\0' || console->line_len == LINE_SIZE - 1) {
		console->line_is_unusable = true;
	} else {
		console->line[console->line_len] = c;
		set_line_len(console, console->line_len + 1);
	}
}

static void erase_character(struct console *console)
{
	size_t len = console->line_len;

	while (len > 0 && (console->line[--len] & 0xc0) == 0x80)
		continue;
	set_line_len(console, len);
}

static void take_key(struct console *console, char key)
{
	if (key == KEY_ESCAPE)
		console->in_escape = true;
	else if (console->in_escape)
		console->in_escape = key == '[' || key == 'O' || (key >= '0' && key <= '?');
	else if (key == ' ' && console->line_len == 0)
		command_toggle_talk(console->handset);
	else if (key == CONTROL('D') && console->line_len == 0)
		leave(console);
	else if (key == KEY_DELETE || key == CONTROL('H'))
		erase_character(console);
	else if (key == CONTROL('U'))
		set_line_len(console, 0);
	else if (key == '\n' || (unsigned char)key >= ' ')
		take_character(console, key);
	show(console, "");
}

static void on_input(struct watch *watch)
{
	struct console *console = CONTAINER_OF(watch, struct console, input);
	char block[LINE_SIZE];
	ssize_t len = read(STDIN_FILENO, block, sizeof(block));

	if (len < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	for (ssize_t i = 0; i < len && !console->leaving; i++) {
		if (console->is_terminal)
			take_key(console, block[i]);
		else
			take_character(console, block[i]);
	}
	console->in_escape = false;
	if (len > 0)
		return;
	if (!console->is_terminal)
		end_line(console);
	leave(console);
}

static void on_event(void *user, const struct event *event)
{
	struct console *console = user;
	struct buf text = { 0 };

	if (console->handset->options->json)
		event_write_json(&text, event, clock_wall_ms());
	else
		event_write_sentence(&text, event);
	if (console->is_terminal)
		terminal_follow(&console->terminal, event);
	show(console, buf_text(&text));
	buf_free(&text);

	if (event->type != EVENT_READY || console->reading || console->leaving)
		return;
	console->reading = true;
	if (watch_start(&console->input, console->handset->loop, STDIN_FILENO, on_input) != 0)
		leave(console);
}

/* A second signal does not wait for the peer. */
static void on_signal(struct watch *watch)
{
	struct console *console = CONTAINER_OF(watch, struct console, signals);
	struct signalfd_siginfo signal;

	if (read(console->signal_fd, &signal, sizeof(signal)) != sizeof(signal))
		return;
	if (console->leaving)
		loop_stop(console->handset->loop);
	leave(console);
}

static void on_leaving_timer(struct timer *timer)
{
	loop_stop(CONTAINER_OF(timer, struct console, leaving_timer)->handset->loop);
}

static int watch_signals(struct console *console)
{
	static const int numbers[] = { SIGINT, SIGTERM, SIGHUP, SIGQUIT };
	sigset_t set;

	sigemptyset(&set);
	for (size_t i = 0; i < ARRAY_LEN(numbers); i++)
		sigaddset(&set, numbers[i]);
	sigprocmask(SIG_BLOCK, &set, NULL);
	signal(SIGPIPE, SIG_IGN);
	console->signal_fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
	if (console->signal_fd < 0)
		return errno;
	return watch_start(&console->signals, console->handset->loop, console->signal_fd,
			   on_signal);
}

int console_new(struct console **consolep, struct handset *handset)
{
	struct console *console = calloc(1, sizeof(*console));
	int err;

	if (!console)
		return ENOMEM;
	console->handset = handset;
	timer_init(&console->leaving_timer, handset->loop, on_leaving_timer);
	if ((err = watch_signals(console)) != 0) {
		console_free(console);
		return err;
	}
	console->is_terminal = !handset->options->json && terminal_open(&console->terminal);
	event_set_sink(on_event, console);
	*consolep = console;
	return 0;
}

void console_free(struct console *console)
{
	if (!console)
		return;
	event_set_sink(NULL, NULL);
	console->leaving = true;
	if (console->is_terminal) {
		show(console, "");
		terminal_close(&console->terminal);
	}
	watch_stop(&console->input);
	watch_stop(&console->signals);
	timer_destroy(&console->leaving_timer);
	if (console->signal_fd >= 0)
		close(console->signal_fd);
	free(console);
}
