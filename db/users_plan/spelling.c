#include "db/users_plan/spelling.h"

#include <ctype.h>
#include <limits.h>
#include <stdint.h>
#include <string.h>
#include <sys/param.h>
#include <wchar.h>
#include <wctype.h>

#include "lib/base/text.h"

#define MAX_TYPO_BYTES 3
#define OTHER_DOMAIN (MAX_TYPO_BYTES + 1)
#define UNLIKE SIZE_MAX

struct letter_case {
	char text[MB_LEN_MAX + 1];
	size_t source_len;
};

/* The first character of a text in upper or lower case, or as it is if it has no such form. */
static struct letter_case change_case(const struct db_users_plan *plan, const char *text,
				      bool upper)
{
	unsigned char first = (unsigned char)*text;
	struct letter_case letter = { { (char)(upper ? toupper(first) : tolower(first)) }, 1 };
	wchar_t wide;

	if (first < 0x80 || !plan->locale)
		return letter;

	locale_t before = uselocale(plan->locale);
	size_t len = mbrtowc(&wide, text, strlen(text), &(mbstate_t){ 0 });

	if (len <= MB_LEN_MAX) {
		wide = (wchar_t)(upper ? towupper((wint_t)wide) : towlower((wint_t)wide));
		if (wcrtomb(letter.text, wide, &(mbstate_t){ 0 }) <= MB_LEN_MAX)
			letter.source_len = len;
	}
	uselocale(before);
	return letter;
}

void spelling_fold(const struct db_users_plan *plan, const char *id, char folded[FOLDED_SIZE])
{
	const char *limit = folded + FOLDED_SIZE - MB_LEN_MAX - 1;

	while (*id && folded < limit) {
		if ((unsigned char)*id < 0x80) {
			*folded++ = (char)tolower((unsigned char)*id++);
		} else {
			struct letter_case letter = change_case(plan, id, false);

			folded = stpcpy(folded, letter.text);
			id += letter.source_len;
		}
	}
	*folded = '\0';
}

static bool any_stored_id_starts_with(struct db_users_plan *plan, const char *start)
{
	static const char query[] = "SELECT 1 FROM user_versions WHERE mcptt_id >= ?1"
				    " AND mcptt_id < ?1 || x'ff' LIMIT 1";

	return sql_run(plan->store, query, SQL_VALUES(SQL_TEXT(start)));
}

/* Tries each letter of the user part in both cases, as far as the store's index has such a start.
 */
static bool complete_variant(struct db_users_plan *plan, const char *rest, char *variant,
			     size_t len)
{
	if (!*rest || *rest == '@')
		return text_copy(variant + len, FOLDED_SIZE - len, rest) &&
		       sql_run(plan->store, "SELECT 1 FROM users WHERE mcptt_id = ?",
			       SQL_VALUES(SQL_TEXT(variant)));

	struct letter_case cases[] = { change_case(plan, rest, false),
				       change_case(plan, rest, true) };
	size_t count = strcmp(cases[0].text, cases[1].text) == 0 ? 1 : 2;

	for (size_t i = 0; i < count; i++) {
		if (text_copy(variant + len, FOLDED_SIZE - len, cases[i].text) &&
		    (count == 1 || any_stored_id_starts_with(plan, variant)) &&
		    complete_variant(plan, rest + cases[i].source_len, variant, strlen(variant)))
			return true;
	}
	return false;
}

bool spelling_find_stored_variant(struct db_users_plan *plan, const char *id,
				  char variant[FOLDED_SIZE])
{
	size_t scheme_len = strcspn(id, ":");

	memcpy(variant, id, scheme_len);
	return complete_variant(plan, id + scheme_len, variant, scheme_len);
}

/*
 * The length of the one stretch in which two folded IDs differ, if that could be a typo. It is
 * linear, which the edit distance of lib/json/suggest.h is not.
 */
static size_t distance_between(const char *a, const char *b, size_t b_len)
{
	size_t a_len = strlen(a);
	size_t user_end = strcspn(a, "@");
	size_t user_len = user_end - strcspn(a, ":") - 1;
	size_t start = 0;

	while (a[start] && a[start] == b[start])
		start++;
	while (a_len > start && b_len > start && a[a_len - 1] == b[b_len - 1]) {
		a_len--;
		b_len--;
	}

	size_t stretch = MAX(a_len, b_len) - start;
	bool is_swap = stretch == 2 && a_len == b_len &&
		       memcmp(a + start, (char[]){ b[b_len - 1], b[start] }, 2) == 0;

	if (stretch <= 1 || is_swap || stretch <= MIN(user_len / 3, MAX_TYPO_BYTES))
		return stretch;
	return start > user_end ? OTHER_DOMAIN : UNLIKE;
}

static void offer_each(struct db_users_plan *plan, struct sql *sql, const char *query,
		       struct misspelling *const *each, size_t count)
{
	sqlite3_stmt *rows = sql_query(sql, query, NULL);
	char folded[FOLDED_SIZE];

	while (sql_row(sql, rows)) {
		spelling_fold(plan, sql_text(rows, 0), folded);
		for (size_t i = 0, len = strlen(folded); i < count; i++) {
			size_t distance = distance_between(each[i]->folded, folded, len);

			if (distance < each[i]->distance) {
				each[i]->distance = distance;
				text_copy(each[i]->meant, URI_SIZE, sql_text(rows, 0));
			}
		}
	}
}

void spelling_suggest(struct db_users_plan *plan, struct misspelling *const *each, size_t count)
{
	if (count == 0)
		return;
	for (size_t i = 0; i < count; i++) {
		spelling_fold(plan, each[i]->typed, each[i]->folded);
		each[i]->distance = UNLIKE;
	}
	offer_each(plan, plan->scratch, "SELECT mcptt_id FROM given", each, count);
	if (plan->settings.mode != DB_USERS_REPLACE)
		offer_each(plan, plan->store, "SELECT mcptt_id FROM users", each, count);
}
