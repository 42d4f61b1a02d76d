/* Finds the name that someone meant to type. */
#ifndef LIB_JSON_SUGGEST_H
#define LIB_JSON_SUGGEST_H

#include <stddef.h>

/* Set `typed`, offer every candidate, and read `best`, which is NULL if none came close. */
struct suggestion {
	const char *typed;
	const char *best;
	size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);

#endif
