/* What the handset's machines did, as words in order: their events, and what a test adds. */
#ifndef TESTS_UNIT_STORY_H
#define TESTS_UNIT_STORY_H

#include "lib/base/util.h"

/* Starts an empty story. An event appears as its name, with ":reason" if it has one. */
void story_begin(void);
void story_add(const char *format, ...) PRINTF_LIKE(1, 2);
/* The words since the last call, joined by spaces. */
const char *story_take(void);

#define assert_story(words) assert_string_equal(story_take(), words)

#endif
