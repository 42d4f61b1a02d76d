/* The lists that JSON arrays are read into. All zero is an empty list. */
#ifndef LIB_JSON_LIST_H
#define LIB_JSON_LIST_H

#include <stdbool.h>
#include <stddef.h>

/* NOLINTBEGIN(bugprone-macro-parentheses): a type cannot be put in parentheses. */
#define LIST_OF(type)                                                                              \
	{                                                                                          \
		type *items;                                                                       \
		size_t count;                                                                      \
	}
/* NOLINTEND(bugprone-macro-parentheses) */

/* The layout of every list, for code that knows only the size of an item. */
struct any_list LIST_OF(char);

struct text_list LIST_OF(char *);

/* Appends a copy of text. Returns 0 or ENOMEM. */
int text_list_add(struct text_list *list, const char *text);
bool text_list_contains(const struct text_list *list, const char *text);
void text_list_free(struct text_list *list);

#endif
