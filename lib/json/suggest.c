#include "lib/json/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>
#include <sys/param.h>

#define NAME_SIZE 64
#define MIN_PART_LEN 4

/* Without case and separators, "ringTimeout-s" and "ring_timeout_s" are one name. */
static size_t fold_name(char out[NAME_SIZE], const char *name)
{
	size_t len = 0;

	for (; *name && len < NAME_SIZE - 1; name++) {
		if (!strchr("_-. ", *name))
			out[len++] = (char)tolower((unsigned char)*name);
	}
	out[len] = '\0';
	return len;
}

/* Insertions, deletions, replacements and swaps of neighbours. */
static size_t edit_distance(const char *a, size_t a_len, const char *b, size_t b_len)
{
	unsigned char cost[NAME_SIZE][NAME_SIZE] = { { 0 } };

	for (size_t i = 0; i <= a_len; i++) {
		for (size_t j = 0; j <= b_len; j++) {
			int least = (int)MAX(i, j);

			if (i > 0 && j > 0)
				least = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1,
					    cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				least = MIN(least, cost[i - 2][j - 2] + 1);
			cost[i][j] = (unsigned char)least;
		}
	}
	return cost[a_len][b_len];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
	char typed[NAME_SIZE] = "";
	char name[NAME_SIZE] = "";
	size_t typed_len = fold_name(typed, suggestion->typed);
	size_t name_len = fold_name(name, candidate);
	size_t distance = edit_distance(typed, typed_len, name, name_len);
	bool is_part = MIN(typed_len, name_len) >= MIN_PART_LEN &&
		       (strstr(name, typed) || strstr(typed, name));

	if (!is_part && distance > MAX(1, name_len / 3))
		return;
	if (!suggestion->best || distance < suggestion->distance) {
		suggestion->best = candidate;
		suggestion->distance = distance;
	}
}
