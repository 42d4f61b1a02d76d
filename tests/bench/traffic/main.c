#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/util.h"
#include "tests/bench/traffic/traffic.h"

noreturn void die(const char *what)
{
	perror(what);
	exit(1);
}

struct addr loopback_address(const char *text)
{
	struct addr addr;

	if (addr_parse(&addr, text) != 0 || !addr_is_loopback(&addr)) {
		fprintf(stderr, "%s: expected a loopback address and a port\n", text);
		exit(2);
	}
	return addr;
}

int bound_socket(const struct addr *local)
{
	int fd = socket(addr_family(local), SOCK_DGRAM | SOCK_NONBLOCK, 0);

	if (fd < 0 || bind(fd, &local->sa, addr_len(local)) != 0)
		die("socket");
	return fd;
}

size_t read_calls(const char *path, struct bench_call calls[CALLS_MAX])
{
	FILE *file = fopen(path, "r");
	char audio[64];
	char floor[64];
	size_t count = 0;

	if (!file)
		die(path);
	while (count < CALLS_MAX && fscanf(file, "%63s %63s", audio, floor) == 2)
		calls[count++] =
			(struct bench_call){ loopback_address(audio), loopback_address(floor) };
	fclose(file);
	errno = ENODATA;
	if (count == 0)
		die(path);
	return count;
}

void say_ready(void)
{
	setvbuf(stdout, NULL, _IOLBF, 0);
	puts("ready");
}

enum input read_input(void)
{
	char line[64];

	if (poll(&(struct pollfd){ .fd = STDIN_FILENO, .events = POLLIN }, 1, 0) <= 0)
		return INPUT_NONE;
	return read(STDIN_FILENO, line, sizeof(line)) > 0 ? INPUT_LINE : INPUT_END;
}

void send_floor(int fd, const struct bench_call *call, enum floor_type type)
{
	uint8_t packet[FLOOR_HEADER_LEN];
	size_t len = floor_msg_write(&(struct floor_msg){ .type = type, .sender_ssrc = 1 }, packet,
				     sizeof(packet));

	sendto(fd, packet, len, 0, &call->floor.sa, addr_len(&call->floor));
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name, *usage;
		int argument_count;
		int (*run)(char **arguments);
	} programs[] = {
		{ "talk", "CALLS AUDIO FLOOR LISTENER KEY|clear", 5, talk_main },
		{ "probe", "CALLS FLOOR ECHO", 3, probe_main },
		{ "relay", "CALLS LISTENER", 2, relay_main },
		{ "echo", "ADDRESS", 1, echo_main },
	};

	for (size_t i = 0; i < ARRAY_LEN(programs); i++) {
		if (argc == 2 + programs[i].argument_count &&
		    strcmp(argv[1], programs[i].name) == 0)
			return programs[i].run(argv + 2);
	}
	for (size_t i = 0; i < ARRAY_LEN(programs); i++)
		fprintf(stderr, "usage: traffic %s %s\n", programs[i].name, programs[i].usage);
	return 2;
}
