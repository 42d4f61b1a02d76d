/* mcpttd: the command line, signals, and the order of starting and stopping. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "db/db.h"
#include "floor/media/media.h"
#include "lib/base/installed.h"
#include "server/admin/admin.h"
#include "server/restart.h"
#include "server/server.h"
#include "server/admin/users_file.h"
#include "server/admin/watchdog.h"

#define EXIT_USAGE 2
#define PRESIZED_DESCRIPTORS 65536
/* The unit's TimeoutStartSec. A start or an upgrade that takes longer counts as hung. */
#define START_LIMIT_MS (INT64_C(10) * 60 * 1000)
#define FAILED_START_PAUSE_S 1

struct daemon {
	struct server server;
	struct admin *admin;
	struct restart restart;
	struct watchdog_feeder feeder;
	struct watch signals;
	int signal_fd;
};

static const char usage[] =
	"Usage: mcpttd [-c FILE] [--check]\n"
	"An MCPTT server for private and group calls. It logs to standard error.\n"
	"\n"
	"  -c, --config FILE  the configuration; an installed mcpttd defaults to its own\n"
	"      --check        check the configuration and the files that it names, and exit\n"
	"  -h, --help         print this, and exit\n"
	"      --version      print the version, and exit\n"
	"\n"
	"SIGHUP reloads. SIGUSR2 starts the program file anew and keeps the calls.\n"
	"SIGTERM ends the calls and stops.\n";

static int check_files(const struct config *config, struct buf *error)
{
	struct server_keys keys;
	int err = server_keys_load(&keys, config, error);

	certificate_print_warning(keys.tls, config->sip.tls.certificate, stderr);
	server_keys_free(&keys);
	if (!err)
		err = db_check(config->database, error);
	return err ? err : users_file_check(config, stderr, error);
}

static void on_signal(struct watch *watch)
{
	struct daemon *daemon = CONTAINER_OF(watch, struct daemon, signals);
	struct signalfd_siginfo info;

	if (read(daemon->signal_fd, &info, sizeof(info)) != sizeof(info))
		return;
	if (info.ssi_signo == SIGHUP)
		admin_reload(daemon->admin);
	else if (info.ssi_signo == SIGUSR2)
		restart_begin(&daemon->restart);
	else
		server_stop(&daemon->server);
}

/* Before any thread starts. They stay blocked across a restart, so none is lost in it. */
static int take_signals(void)
{
	static const int taken[] = { SIGTERM, SIGINT, SIGHUP, SIGUSR2 };
	sigset_t set;

	(void)signal(SIGPIPE, SIG_IGN);
	(void)signal(SIGXFSZ, SIG_IGN);
	sigemptyset(&set);
	for (size_t i = 0; i < ARRAY_LEN(taken); i++)
		sigaddset(&set, taken[i]);
	sigprocmask(SIG_BLOCK, &set, NULL);
	return signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
}

static rlim_t raise_descriptor_limit(void)
{
	struct rlimit limit = { 0 };

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < limit.rlim_max)
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ limit.rlim_max, limit.rlim_max });
	getrlimit(RLIMIT_NOFILE, &limit);
	return limit.rlim_cur;
}

/* Once there are threads, each doubling of the descriptor table stalls them for milliseconds. */
static void grow_descriptor_table(rlim_t limit)
{
	int highest = (int)(limit < PRESIZED_DESCRIPTORS ? limit : PRESIZED_DESCRIPTORS) - 1;
	int fd = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, highest);

	if (fd >= 0)
		close(fd);
}

static void on_ready(struct server *server)
{
	const struct listener_list *listeners = &server->context.config.sip.listen;
	char text[ADDR_TEXT_SIZE];
	struct buf listen = { 0 };
	struct db_stats store;

	for (size_t i = 0; i < listeners->count; i++)
		buf_printf(&listen, "%s%s:%s", i ? "," : "",
			   transport_names[listeners->items[i].transport],
			   addr_format(&listeners->items[i].addr, text));
	db_get_stats(server->context.db, &store);
	/* Scripts wait for this line, so no level hides it. */
	log_event_for(true, LEVEL_NOTICE, "ready", LOG_TEXT("version", MCPTT_VERSION),
		      LOG_TEXT("domain", server->context.config.domain),
		      LOG_TEXT("listen", buf_text(&listen)), LOG_INT("users", store.users),
		      LOG_INT("call_capacity", media_capacity(server->context.media)),
		      LOG_INT("descriptor_limit", raise_descriptor_limit()));
	buf_free(&listen);
	admin_ready(CONTAINER_OF(server, struct daemon, server)->admin);
}

static int run(struct daemon *daemon, char *const argv[], struct buf *error)
{
	struct server *server = &daemon->server;

	log_set_level(server->context.config.log.level);
	log_set_format(server->context.config.log.format);
	restart_init(&daemon->restart, server);
	daemon->signal_fd = take_signals();

	int err = daemon->signal_fd < 0 ? errno : log_start();

	if (!err)
		err = server_start(server, on_ready, error);
	if (!err) {
		struct services services = server_services(server);

		err = admin_start(&daemon->admin, &services, server->users_file_refused, error);
	}
	if (!err)
		err = watch_start(&daemon->signals, server->context.loop, daemon->signal_fd,
				  on_signal);
	if (!err) {
		server_begin_run(server);
		watchdog_feeder_stop(&daemon->feeder);
		loop_run(server->context.loop);
		watchdog_feeder_start(&daemon->feeder, START_LIMIT_MS);
	}
	watch_stop(&daemon->signals);
	admin_stop(daemon->admin, daemon->restart.due);
	if (daemon->restart.due) {
		restart_execute(&daemon->restart, argv);
		_exit(EXIT_FAILURE);
	}
	restart_free(&daemon->restart);
	server_free(server);
	log_stop();
	return err;
}

static int report(int err, struct buf *error)
{
	if (err) {
		const char *text = error->len ? buf_text(error) : strerror(err);

		(void)fprintf(stderr, "%s%s", text, text[strlen(text) - 1] == '\n' ? "" : "\n");
	}
	buf_free(error);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int check(const char *path)
{
	struct config config = { 0 };
	struct buf error = { 0 };
	int err = config_load(path, &config, &error);

	if (!err) {
		err = check_files(&config, &error);
		config_free(&config);
	}
	if (!err)
		printf("%s: OK\n", path);
	return report(err, &error);
}

static int serve(const char *path, char *const argv[])
{
	struct daemon daemon = { 0 };
	struct buf error = { 0 };

	grow_descriptor_table(raise_descriptor_limit());
	watchdog_feeder_start(&daemon.feeder, START_LIMIT_MS);

	int err = config_load(path, &daemon.server.context.config, &error);
	int status = report(err ? err : run(&daemon, argv, &error), &error);

	/*
	 * The service manager starts the next process at once, for the sake of the calls after a
	 * crash, and never gives up. This keeps a fault that lasts from making that a busy loop.
	 */
	if (status != EXIT_SUCCESS && getenv("NOTIFY_SOCKET"))
		sleep(FAILED_START_PAUSE_S);
	watchdog_feeder_stop(&daemon.feeder);
	return status;
}

int main(int argc, char *argv[])
{
	static const struct option options[] = { { "config", required_argument, NULL, 'c' },
						 { "check", no_argument, NULL, 'k' },
						 { "help", no_argument, NULL, 'h' },
						 { "version", no_argument, NULL, 'v' },
						 { 0 } };
	const char *path = installed_config();
	bool check_only = false;
	int option;

	while ((option = getopt_long(argc, argv, "c:h", options, NULL)) != -1 && option != '?') {
		if (option == 'c') {
			path = optarg;
		} else if (option == 'k') {
			check_only = true;
		} else {
			printf("%s", option == 'h' ? usage : "mcpttd " MCPTT_VERSION "\n");
			return EXIT_SUCCESS;
		}
	}
	if (option == '?' || !path || optind < argc) {
		(void)fputs(usage, stderr);
		return EXIT_USAGE;
	}
	return check_only ? check(path) : serve(path, argv);
}
