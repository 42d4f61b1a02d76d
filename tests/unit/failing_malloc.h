/*
 * malloc and its kin for a whole program, its shared libraries included, with faults on demand.
 * Only allocations of the calling thread are counted, and only while it has them watched.
 */
#ifndef TESTS_UNIT_FAILING_MALLOC_H
#define TESTS_UNIT_FAILING_MALLOC_H

#include <stdbool.h>

void allocations_watch(bool is_watched);
/* The nth from now fails, counted from 1. With `lasting`, so do all after it. */
void allocations_fail(unsigned nth, bool lasting);
/* Since that call. */
bool allocations_have_failed(void);
void allocations_recover(void);

/* A realloc that is never made to fail. */
void *realloc_unwatched(void *block, long size);

#endif
