/* Results as aligned text. A peer chose some of the values, so no control character gets through.
 */
#ifndef TOOLS_CTL_PRINT_H
#define TOOLS_CTL_PRINT_H

#include <jansson.h>
#include <stdio.h>

/* A row for each object in the list, and a column for each key in `keys`, which NULL ends. */
void print_table(json_t *rows, const char *const *keys);
/* A line for each member. Those of an inner object are named OUTER.INNER. */
void print_members(json_t *object);
/* Keeps the line breaks, and adds the last. */
void print_lines(FILE *out, const char *text);

#endif
