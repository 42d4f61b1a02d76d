#include "tests/unit/server_rig.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include <cmocka.h>

#include "db/db.h"
#include "floor/media/media.h"
#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "server/server.h"
#include "tests/unit/sample_files.h"

#define PATIENCE_S 20
#define LONGEST_PAUSE_NS 10000000
#define MAX_THREADS 32
#define START_OF_WALL_CLOCK_MS INT64_C(1800000000000)

static const char users_format[] =
	"{ 'defaults': { 'max_calls': %d,"
	"  'allow': { 'private_call': true, 'private_call_participation': true,"
	"    'manual_commencement': true, 'automatic_commencement': true,"
	"    'emergency_private_call': true, 'cancel_private_emergency_call': true,"
	"    'emergency_group_call': true, 'imminent_peril_call': true,"
	"    'activate_emergency_alert': true, 'cancel_emergency_alert': true } },"
	"  'users': [ { 'mcptt_id': 'sip:ana@" RIG_DOMAIN "' },"
	"    { 'mcptt_id': 'sip:ben@" RIG_DOMAIN "',"
	"      'allow': { 'activate_emergency_alert': false } } ] }";

static _Atomic int64_t now_ms = 1000000;

static struct {
	int network_lock;
	char server_host[ADDR_TEXT_SIZE];
	char core_host[ADDR_TEXT_SIZE];
	unsigned stores;
	struct rig_settings settings;
	struct server server;
	bool is_running;
	struct db_waiter stored;
	bool awaits_store;
	bool has_run;             /* since it was last found at rest */
	int threads[MAX_THREADS]; /* the stat file of each but ours */
	size_t thread_count;
} rig;

static struct {
	pthread_mutex_t lock;
	char text[1 << 16];
	size_t len;
} captured = { .lock = PTHREAD_MUTEX_INITIALIZER };

static int64_t read_clock_us(clockid_t clock)
{
	return 1000 * (now_ms + (clock == CLOCK_REALTIME ? START_OF_WALL_CLOCK_MS : 0));
}

static void PRINTF_LIKE(1, 2) capture(const char *format, ...)
{
	char *end = captured.text + captured.len;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(end, sizeof(captured.text) - captured.len, format, arguments);
	va_end(arguments);
	captured.len += strlen(end);
}

/* The linker sends the calls of log_write here (mk/unit.mk). */
__typeof__(log_write) __wrap_log_write;

void __wrap_log_write(struct log_limit *limit UNUSED, enum log_level level UNUSED,
		      const char *event, const struct log_field *fields, size_t count)
{
	pthread_mutex_lock(&captured.lock);
	capture(" %s ", event);
	for (const struct log_field *field = fields; field < fields + count; field++) {
		if (field->type == LOG_FIELD_INT)
			capture("%s=%" PRId64 " ", field->key, field->number);
		else if (field->type == LOG_FIELD_BOOL)
			capture("%s=%s ", field->key, field->number ? "true" : "false");
		else if (field->text)
			capture("%s=%s ", field->key, field->text);
	}
	capture("\n");
	pthread_mutex_unlock(&captured.lock);
}

const char *rig_log(void)
{
	static char copy[sizeof(captured.text)];

	pthread_mutex_lock(&captured.lock);
	memcpy(copy, captured.text, captured.len + 1);
	pthread_mutex_unlock(&captured.lock);
	return copy;
}

void rig_clear_log(void)
{
	pthread_mutex_lock(&captured.lock);
	captured.text[0] = '\0';
	captured.len = 0;
	pthread_mutex_unlock(&captured.lock);
}

static bool has_all(const char *line, size_t len, const char *const *items)
{
	for (char item[256]; *items; items++) {
		text_format(item, sizeof(item), " %s ", *items);
		if (!memmem(line, len, item, strlen(item)))
			return false;
	}
	return true;
}

static bool is_logged(const void *items)
{
	for (const char *line = rig_log(), *end; (end = strchr(line, '\n')); line = end + 1) {
		if (has_all(line, (size_t)(end - line), items))
			return true;
	}
	return false;
}

void check_logged(const char *const *event_and_fields, const char *file, int line)
{
	if (rig_settle_until(is_logged, event_and_fields))
		return;
	print_error("no such %s in:\n%s", event_and_fields[0], rig_log());
	_fail(file, line);
}

/* 127.0.N.0/24 is ours while the socket has its name. The end-to-end tests keep out of 127.0. */
static int claim_network(void)
{
	for (int tries = 0; tries < 1000; tries++) {
		struct sockaddr_un name = { .sun_family = AF_UNIX };
		unsigned number = 2 + random_u32() % 250;

		text_format(name.sun_path + 1, sizeof(name.sun_path) - 1, "mcpttd-tests/rig/%u",
			    number);
		text_format(rig.server_host, ADDR_TEXT_SIZE, "127.0.%u.1", number);
		text_format(rig.core_host, ADDR_TEXT_SIZE, "127.0.%u.2", number);
		if (bind(rig.network_lock, (struct sockaddr *)&name, sizeof(name)) == 0)
			return 0;
	}
	return -1;
}

int rig_set_up_group(void **state)
{
	clock_set_source(read_clock_us);
	rig.network_lock = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	return claim_network() ? -1 : samples_create(state);
}

int rig_tear_down_group(void **state)
{
	close(rig.network_lock);
	return samples_remove(state);
}

const char *rig_server_host(void)
{
	return rig.server_host;
}

const char *rig_core_host(void)
{
	return rig.core_host;
}

struct calls *rig_calls(void)
{
	rig.has_run = true;
	return rig.server.calls;
}

static const char *or_empty(const char *members)
{
	return members ? members : "";
}

static const char *comma_before(const char *members)
{
	return members ? "," : "";
}

static void write_configuration(const struct rig_settings *settings)
{
	char text[2048];

	assert_true(text_format(
		text, sizeof(text),
		"{ 'domain': '" RIG_DOMAIN "', 'database': '%u.db', 'users_file': 'users.json',"
		"  'groups_file': 'groups.json',"
		"  'sip': { 'listen': ['udp:%s:%d'] %s %s },"
		"  'sip_core': { 'next_hop': 'sip:%s:%d', 'trusted': '%s' },"
		"  'partners': [ { 'domain': '" RIG_PARTNER_DOMAIN "',"
		"    'service_uri': 'sip:mcptt@" RIG_PARTNER_DOMAIN "' } ],"
		"  'media': { 'address': '%s', 'port_min': 20000, 'port_max': %d },"
		"  'overload': { 'max_delay_ms': 0, 'user_requests_per_s': 0 },"
		"  'private_call': { 'inactivity_s': 0 %s %s }, 'emergency': { %s } }",
		++rig.stores, rig.server_host, RIG_SIP_PORT, comma_before(settings->sip),
		or_empty(settings->sip), rig.core_host, RIG_SIP_PORT, rig.core_host,
		rig.server_host, settings->room_for_one_call ? 20005 : 20099,
		comma_before(settings->private_call), or_empty(settings->private_call),
		or_empty(settings->emergency)));
	sample_json("mcpttd.json", text);
	text_format(text, sizeof(text), users_format, settings->room_for_one_call ? 1 : 4);
	sample_json("users.json", text);
	text_format(text, sizeof(text),
		    "{ 'groups': [ { 'group_id': 'sip:fire@" RIG_DOMAIN "', 'hang_time_s': 0,"
		    "  'members': ['sip:ana@" RIG_DOMAIN "',"
		    "    { 'mcptt_id': 'sip:ben@" RIG_DOMAIN "' %s %s } ], %s } ] }",
		    comma_before(settings->member), or_empty(settings->member),
		    or_empty(settings->group));
	sample_json("groups.json", settings->group ? text : "{ 'groups': [] }");
}

static void find_other_threads(void)
{
	DIR *folder = opendir("/proc/self/task");
	char path[64];

	assert_non_null(folder);
	for (struct dirent *each; (each = readdir(folder));) {
		long id = strtol(each->d_name, NULL, 10);

		text_format(path, sizeof(path), "%ld/stat", id);
		assert_true(rig.thread_count < MAX_THREADS);
		if (id && id != gettid())
			rig.threads[rig.thread_count++] =
				openat(dirfd(folder), path, O_RDONLY | O_CLOEXEC);
	}
	closedir(folder);
}

/*
 * A thread that is sent a message is awake from that moment until it has dealt with it. Its state
 * follows its name, which is in brackets (proc(5)).
 */
static bool other_threads_are_asleep(void)
{
	for (size_t i = 0; i < rig.thread_count; i++) {
		char status[128] = "";

		if (pread(rig.threads[i], status, sizeof(status) - 1, 0) > 0 &&
		    !strstr(status, ") S "))
			return false;
	}
	return true;
}

static void note_server_code(bool is_inside)
{
	if (rig.settings.on_server_code)
		rig.settings.on_server_code(is_inside);
}

static void on_ready(struct server *server UNUSED)
{
}

static bool is_ready(const void *arg UNUSED)
{
	return rig.server.context.state == SERVER_RUNNING;
}

void rig_restart(int64_t after_ms)
{
	struct buf error = { 0 };

	now_ms += after_ms;
	rig.stored = (struct db_waiter){ 0 };
	rig.awaits_store = false;
	rig.server = (struct server){ 0 };
	if (config_load(sample_path("mcpttd.json"), &rig.server.context.config, &error) ||
	    server_start(&rig.server, on_ready, &error))
		fail_msg("%s", buf_text(&error));
	buf_free(&error);
	rig.is_running = rig.has_run = true;
	find_other_threads();
	note_server_code(true);
	server_begin_run(&rig.server);
	note_server_code(false);
	assert_true(rig_settle_until(is_ready, NULL));
}

void rig_start(const struct rig_settings *settings)
{
	rig.settings = *settings;
	rig_clear_log();
	write_configuration(settings);
	rig_restart(0);
}

void rig_shut_down(void)
{
	rig.has_run = true;
	server_stop(&rig.server);
}

void rig_kill(void)
{
	if (rig.is_running)
		server_free(&rig.server);
	rig.is_running = false;
	while (rig.thread_count)
		close(rig.threads[--rig.thread_count]);
}

static void on_stored(struct db_waiter *waiter UNUSED, int err UNUSED)
{
	rig.awaits_store = false;
}

static bool run_once(void)
{
	note_server_code(true);

	bool server_ran = loop_run_once(rig.server.context.loop);

	note_server_code(false);
	rig.has_run |= server_ran;
	return rig.settings.read_network() || server_ran;
}

/* Returns early for a message from another thread. */
static void await_other_threads(long at_most_ns)
{
	ppoll(&(struct pollfd){ .fd = mailbox_fd(rig.server.context.mailbox), .events = POLLIN }, 1,
	      &(struct timespec){ .tv_nsec = at_most_ns }, NULL);
}

static bool store_is_behind(void)
{
	struct db_stats store;

	db_get_stats(rig.server.context.db, &store);
	return store.unwritten > 0;
}

/* A media thread may put off closing a call. With one call at a time, its ports show that. */
static bool media_is_closing(void)
{
	struct media_stats media;

	media_stats(rig.server.context.media, &media);
	return !media.calls && media.ports_free < media.ports_total;
}

void rig_settle(void)
{
	long pause_ns = 10000;

	for (time_t give_up = time(NULL) + PATIENCE_S; time(NULL) < give_up;) {
		if (run_once())
			continue;
		if (!rig.has_run)
			return;
		/* The writer pauses with work to do, so being asleep says nothing of it. */
		if (!rig.awaits_store && store_is_behind()) {
			rig.awaits_store = true;
			db_sync(rig.server.context.db, &rig.stored, on_stored);
		}
		if (rig.awaits_store || media_is_closing()) {
			await_other_threads(LONGEST_PAUSE_NS);
		} else if (!other_threads_are_asleep()) {
			await_other_threads(pause_ns);
			pause_ns += pause_ns < LONGEST_PAUSE_NS ? pause_ns : 0;
		} else {
			rig.has_run = false; /* but a last message of theirs may wait */
		}
	}
	fail_msg("the server does not come to rest:\n%s", rig_log());
}

bool rig_settle_until(bool (*is_done)(const void *arg), const void *arg)
{
	for (time_t give_up = time(NULL) + PATIENCE_S; time(NULL) < give_up;) {
		rig_settle();
		if (is_done(arg))
			return true;
		await_other_threads(LONGEST_PAUSE_NS);
	}
	return false;
}

void rig_advance(int64_t ms)
{
	int64_t until_ms = now_ms + ms;

	rig_settle();
	while (now_ms < until_ms) {
		int64_t due_ms = loop_next_due_ms(rig.server.context.loop);

		now_ms = due_ms < until_ms ? due_ms : until_ms;
		rig_settle();
	}
}

static bool is_idle(const void *arg UNUSED)
{
	struct media_stats media;
	struct db_stats store;

	media_stats(rig.server.context.media, &media);
	db_get_stats(rig.server.context.db, &store);
	return calls_are_gone(rig_calls()) && !calls_stats(rig_calls())->live && !store.calls &&
	       media.ports_free == media.ports_total;
}

bool rig_becomes_idle(void)
{
	return rig_settle_until(is_idle, NULL);
}
