#include "lib/base/deadlines.h"

#include <errno.h>
#include <stdlib.h>

static void set(struct deadlines *deadlines, size_t place, struct deadline *deadline)
{
	deadlines->heap[place] = deadline;
	deadline->place = place;
}

/* Puts the deadline into the gap at `place`, or as far above or below as it belongs. */
static void settle(struct deadlines *deadlines, size_t place, struct deadline *deadline)
{
	struct deadline **heap = deadlines->heap;

	for (; place > 1 && heap[place / 2]->at_ms > deadline->at_ms; place /= 2)
		set(deadlines, place, heap[place / 2]);
	for (size_t child; (child = 2 * place) <= deadlines->count; place = child) {
		if (child < deadlines->count && heap[child + 1]->at_ms < heap[child]->at_ms)
			child++;
		if (heap[child]->at_ms >= deadline->at_ms)
			break;
		set(deadlines, place, heap[child]);
	}
	set(deadlines, place, deadline);
}

int deadlines_add(struct deadlines *deadlines, struct deadline *deadline)
{
	if (deadlines->count + 1 >= deadlines->capacity) {
		size_t capacity = deadlines->capacity ? 2 * deadlines->capacity : 64;
		struct deadline **heap = reallocarray(deadlines->heap, capacity, sizeof(*heap));

		if (!heap)
			return ENOMEM;
		deadlines->heap = heap;
		deadlines->capacity = capacity;
	}
	settle(deadlines, ++deadlines->count, deadline);
	return 0;
}

void deadlines_move(struct deadlines *deadlines, struct deadline *deadline, int64_t at_ms)
{
	deadline->at_ms = at_ms;
	settle(deadlines, deadline->place, deadline);
}

void deadlines_remove(struct deadlines *deadlines, struct deadline *deadline)
{
	struct deadline *last;

	if (!deadline->place)
		return;
	last = deadlines->heap[deadlines->count--];
	if (last != deadline)
		settle(deadlines, deadline->place, last);
	deadline->place = 0;
	if (!deadlines->count) {
		free(deadlines->heap);
		*deadlines = (struct deadlines){ 0 };
	}
}

struct deadline *deadlines_first(const struct deadlines *deadlines)
{
	return deadlines->count ? deadlines->heap[1] : NULL;
}
