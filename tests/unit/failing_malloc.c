#include "tests/unit/failing_malloc.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* The allocator behind ours: a sanitizer's if there is one, so that it still finds leaks. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define NEXT(function) __interceptor_##function
#else
#define NEXT(function) __libc_##function
#endif

void *NEXT(malloc)(size_t size);
void *NEXT(calloc)(size_t count, size_t size);
void *NEXT(realloc)(void *block, size_t size);

/* The loader allocates before a sanitizer is ready. */
#define EARLY __attribute__((no_sanitize("address", "thread", "undefined")))

/* The leak check passes over what the loader keeps, but knows it only as malloc's direct caller. */
const char *__lsan_default_suppressions(void);

const char *__lsan_default_suppressions(void)
{
	return "leak:ld-linux";
}

static _Thread_local struct {
	bool is_watched;
	unsigned countdown; /* 0: no fault is to come */
	bool lasting;
	bool has_failed;
} faults;

void allocations_watch(bool is_watched)
{
	faults.is_watched = is_watched;
}

void allocations_fail(unsigned nth, bool lasting)
{
	faults.countdown = nth;
	faults.lasting = lasting;
	faults.has_failed = false;
}

bool allocations_have_failed(void)
{
	return faults.has_failed;
}

void allocations_recover(void)
{
	faults.countdown = 0;
}

EARLY static bool must_fail(void)
{
	if (!faults.is_watched || !faults.countdown || --faults.countdown)
		return false;
	faults.countdown = faults.lasting;
	faults.has_failed = true;
	errno = ENOMEM;
	return true;
}

EARLY void *malloc(size_t size)
{
	return must_fail() ? NULL : NEXT(malloc)(size);
}

EARLY void *calloc(size_t nmemb, size_t size)
{
	return must_fail() ? NULL : NEXT(calloc)(nmemb, size);
}

EARLY void *realloc(void *ptr, size_t size)
{
	return size && must_fail() ? NULL : NEXT(realloc)(ptr, size);
}

void *realloc_unwatched(void *block, long size)
{
	if (size)
		return NEXT(realloc)(block, (size_t)size);
	free(block);
	return NULL;
}

/* A sanitizer's own versions of the next three would not come through the functions above. */

void *reallocarray(void *ptr, size_t nmemb, size_t size)
{
	size_t bytes;

	return __builtin_mul_overflow(nmemb, size, &bytes) ? NULL : realloc(ptr, bytes);
}

char *strndup(const char *string, size_t n)
{
	size_t len = strnlen(string, n);
	char *copy = calloc(1, len + 1);

	return copy ? memcpy(copy, string, len) : NULL;
}

char *strdup(const char *s)
{
	return strndup(s, strlen(s));
}
