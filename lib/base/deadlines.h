/* A binary heap of deadlines, which are embedded in their owners. Start from { 0 }. */
#ifndef LIB_BASE_DEADLINES_H
#define LIB_BASE_DEADLINES_H

#include <stddef.h>
#include <stdint.h>

struct deadline {
	int64_t at_ms;
	size_t place; /* from 1; 0 while not in the heap */
};

struct deadlines {
	struct deadline **heap;
	size_t count;
	size_t capacity;
};

int deadlines_add(struct deadlines *deadlines, struct deadline *deadline);
/* Gives one that is in the heap another time. */
void deadlines_move(struct deadlines *deadlines, struct deadline *deadline, int64_t at_ms);
/* Does nothing if it is not in the heap. */
void deadlines_remove(struct deadlines *deadlines, struct deadline *deadline);
/* The earliest, or NULL. */
struct deadline *deadlines_first(const struct deadlines *deadlines);

#endif
