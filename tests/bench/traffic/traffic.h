/*
 * The benchmark's media programs. Each prints "ready", answers every line on its standard input
 * with a line of figures, and ends when that input does. They use loopback addresses only.
 */
#ifndef TESTS_BENCH_TRAFFIC_H
#define TESTS_BENCH_TRAFFIC_H

#include <stdnoreturn.h>

#include "lib/base/addr.h"
#include "lib/wire/floor_msg.h"

#define CALLS_MAX 20000

/* The server's end of a caller's leg. */
struct bench_call {
	struct addr audio, floor;
};

enum input {
	INPUT_NONE,
	INPUT_LINE,
	INPUT_END
};

int talk_main(char **arguments);
int probe_main(char **arguments);
int relay_main(char **arguments);
int echo_main(char **arguments);

/* These end the program on any error. */
noreturn void die(const char *what);
struct addr loopback_address(const char *text);
int bound_socket(const struct addr *local);
/* Each line of the file has the two addresses of a call. */
size_t read_calls(const char *path, struct bench_call calls[CALLS_MAX]);

void say_ready(void);
/* Never blocks. */
enum input read_input(void);
void send_floor(int fd, const struct bench_call *call, enum floor_type type);

#endif
