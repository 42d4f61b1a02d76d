#include "lib/base/random.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

void random_bytes(void *out, size_t len)
{
	char *next = out;

	while (len > 0) {
		ssize_t got = getrandom(next, len, 0);

		if (got < 0 && errno == EINTR)
			continue;
		if (got < 0) {
			/* Only a kernel without getrandom comes here. Keys would be guessable. */
			perror("getrandom");
			abort();
		}
		next += got;
		len -= (size_t)got;
	}
}

/* For names and numbers, which are needed often. Keys never lie waiting in memory. */
static void take_from_pool(void *out, size_t len)
{
	static _Thread_local uint8_t pool[1024];
	static _Thread_local size_t left;

	if (len > sizeof(pool)) {
		random_bytes(out, len);
		return;
	}
	if (len > left) {
		random_bytes(pool, sizeof(pool));
		left = sizeof(pool);
	}
	left -= len;
	memcpy(out, pool + left, len);
}

uint32_t random_u32(void)
{
	uint32_t value = 0;

	take_from_pool(&value, sizeof(value));
	return value;
}

void random_token(char *out, size_t size)
{
	take_from_pool(out, size - 1);
	for (size_t i = 0; i + 1 < size; i++)
		out[i] = "0123456789abcdef"[out[i] & 15];
	out[size - 1] = '\0';
}
