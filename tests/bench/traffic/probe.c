/*
 * Times Floor Request to Floor Granted, in turn with the same packet to a bare echo. The kernel
 * stamps each answer, so the time that this program waits for a processor is not counted.
 *
 * Figures, for the floor and then the echo, since the last line: the number of requests, those
 * with no answer, the median and the 99th percentile in microseconds.
 */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lib/base/random.h"
#include "tests/bench/traffic/traffic.h"

#define SAMPLES_MAX 200000
#define PATIENCE_MS 1000
#define PAUSE_MIN_US 1000
#define PAUSE_SPREAD_US 2000

struct series {
	size_t count, unanswered;
	long us[SAMPLES_MAX];
};

static struct bench_call calls[CALLS_MAX];
static struct series grants, echoes;

static bool receive(int fd, const struct addr *from, enum floor_type type, struct timespec *stamp)
{
	uint8_t packet[FLOOR_MSG_MAX];
	union {
		struct cmsghdr header;
		char space[CMSG_SPACE(sizeof(*stamp))];
	} control;
	struct addr source;
	struct msghdr message = { .msg_name = &source,
				  .msg_namelen = sizeof(source),
				  .msg_iov = &(struct iovec){ packet, sizeof(packet) },
				  .msg_iovlen = 1,
				  .msg_control = &control,
				  .msg_controllen = sizeof(control) };
	ssize_t len = recvmsg(fd, &message, 0);
	struct floor_msg msg;
	size_t used;

	if (len < 0 || message.msg_controllen == 0 || !addr_equal(&source, from) ||
	    floor_msg_parse(&msg, packet, (size_t)len, &used) != 0 || msg.type != type)
		return false;
	memcpy(stamp, CMSG_DATA(&control.header), sizeof(*stamp));
	return true;
}

/* A request with no answer counts as one that took all our patience. */
static void ask(int fd, const struct bench_call *call, enum floor_type answer,
		struct series *series)
{
	struct timespec asked;
	struct timespec now;
	long us = 0;

	/* At random, so as not to keep step with the talkers. */
	usleep(PAUSE_MIN_US + random_u32() % PAUSE_SPREAD_US);
	while (recv(fd, NULL, 0, 0) >= 0)
		;
	clock_gettime(CLOCK_REALTIME, &asked);
	send_floor(fd, call, FLOOR_REQUEST);
	for (bool answered = false; !answered && us < PATIENCE_MS * 1000L;) {
		poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, PATIENCE_MS);
		clock_gettime(CLOCK_REALTIME, &now);
		answered = receive(fd, &call->floor, answer, &now);
		us = (now.tv_sec - asked.tv_sec) * 1000000 + (now.tv_nsec - asked.tv_nsec) / 1000;
	}
	series->unanswered += us >= PATIENCE_MS * 1000L;
	if (series->count < SAMPLES_MAX)
		series->us[series->count++] = us;
}

static int compare(const void *a, const void *b)
{
	return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

static void report(struct series *series, char end)
{
	qsort(series->us, series->count, sizeof(*series->us), compare);
	printf("%zu %zu %ld %ld%c", series->count, series->unanswered,
	       series->us[series->count / 2], series->us[series->count * 99 / 100], end);
	series->count = series->unanswered = 0;
}

int probe_main(char **arguments)
{
	size_t count = read_calls(arguments[0], calls);
	struct addr local = loopback_address(arguments[1]);
	struct bench_call echo = { .floor = loopback_address(arguments[2]) };
	int fd = bound_socket(&local);
	enum input input;

	if (setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &(int){ 1 }, sizeof(int)) != 0)
		die("SO_TIMESTAMPNS");
	say_ready();
	for (size_t turn = 0; (input = read_input()) != INPUT_END; turn++) {
		ask(fd, &calls[turn % count], FLOOR_GRANTED, &grants);
		send_floor(fd, &calls[turn % count], FLOOR_RELEASE);
		ask(fd, &echo, FLOOR_REQUEST, &echoes);
		if (input == INPUT_LINE) {
			report(&grants, ' ');
			report(&echoes, '\n');
		}
	}
	return 0;
}
