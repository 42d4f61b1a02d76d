#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "server/alert/rules.h"

static struct db_user profile;
static struct group group;
static struct group_requester requester;
static const char *originated_by;

static int allow_everything(void **state UNUSED)
{
	profile = (struct db_user){ .enabled = true, .rights = UINT32_MAX };
	group = (struct group){ .rights = UINT32_MAX };
	requester = (struct group_requester){
		.user = "sip:ana@example.org", .profile = &profile, .group = &group, .in_call = true
	};
	originated_by = NULL;
	return 0;
}

/* E, A and I are the indicators when true, and e, a and i when false. */
static enum indicator read_letter(const char *letters, const char *both)
{
	if (strchr(letters, both[0]))
		return IND_TRUE;
	return strchr(letters, both[1]) ? IND_FALSE : IND_ABSENT;
}

static void add_letters(struct buf *out, const char *label, struct emergency_indication indication)
{
	if (indication_is_set(indication))
		buf_printf(out, "%s%s%s%s", label,
			   (const char *[]){ "", "e", "E" }[indication.emergency],
			   (const char *[]){ "", "a", "A" }[indication.alert],
			   (const char *[]){ "", "i", "I" }[indication.imminent_peril]);
}

/* "200 Ea", "200 E but Ea" or "403/150". */
static const char *judge(__typeof__(rules_judge_invite) *rules, const char *letters)
{
	static char text[32];
	struct mcptt_info info = { .emergency = read_letter(letters, "Ee"),
				   .alert = read_letter(letters, "Aa"),
				   .imminent_peril = read_letter(letters, "Ii") };
	struct group_ruling ruling;
	struct buf out = { 0 };

	text_copy(info.originated_by, URI_SIZE, originated_by);

	struct refusal refusal = rules(&requester, &info, &ruling);

	buf_printf(&out, "%d", refusal.status ? refusal.status : 200);
	if (refusal.warning)
		buf_printf(&out, "/%d", refusal.warning);
	if (refusal.status) {
		assert_non_null(refusal.reason);
		add_letters(&out, " ",
			    (struct emergency_indication){ refusal.emergency, refusal.alert,
							   refusal.imminent_peril });
	} else {
		add_letters(&out, " ", ruling.change);
		add_letters(&out, " but ", ruling.denied);
	}
	text_copy(text, sizeof(text), buf_text(&out));
	buf_free(&out);
	return text;
}

#define assert_invite(asked, result) assert_string_equal(judge(rules_judge_invite, asked), result)
#define assert_message(asked, result) assert_string_equal(judge(rules_judge_message, asked), result)

static void withhold(enum right right)
{
	profile.rights = ~RIGHT_BIT(right);
}

static void withhold_in_group(enum group_right right)
{
	profile.rights = UINT32_MAX;
	group.rights = ~RIGHT_BIT(right);
}

static void combinations_are_checked_before_rights(void **state UNUSED)
{
	profile.rights = 0;
	assert_invite("EI", "403/150");
	assert_invite("AI", "403/150");
	assert_invite("A", "403/150");
	assert_message("E", "403/150");
	assert_message("aI", "403/150");
	assert_invite("eA", "200");
	requester.in_call = false;
	assert_invite("eA", "403/150");
}

static void an_emergency_needs_the_rights_of_user_and_group(void **state UNUSED)
{
	assert_invite("Eai", "200 E");
	assert_invite("EA", "200 EA");
	withhold(RIGHT_ACTIVATE_EMERGENCY_ALERT);
	assert_invite("EA", "200 E but Ea");
	withhold(RIGHT_EMERGENCY_GROUP_CALL);
	assert_invite("EA", "403 ea");
	withhold_in_group(GROUP_ALLOW_EMERGENCY_ALERT);
	assert_invite("EA", "200 E but Ea");
	withhold_in_group(GROUP_ALLOW_EMERGENCY_CALL);
	assert_invite("E", "403 ea");
	requester.profile = NULL;
	assert_invite("E", "403 ea");
}

static void imminent_peril_needs_them_too_and_yields_to_an_emergency(void **state UNUSED)
{
	assert_invite("aI", "200 I");
	requester.state = GROUP_IN_EMERGENCY;
	assert_invite("I", "200 but Ei");
	withhold(RIGHT_IMMINENT_PERIL_CALL);
	assert_invite("I", "403 i");
	withhold_in_group(GROUP_ALLOW_IMMINENT_PERIL_CALL);
	assert_invite("I", "403 i");
}

static void false_counts_only_in_a_call_and_against_the_state(void **state UNUSED)
{
	profile.rights = 0;
	assert_invite("eai", "200");
	requester.state = GROUP_IN_PERIL;
	assert_invite("ea", "200");
	requester.state = GROUP_IN_EMERGENCY;
	assert_invite("ai", "200");
	requester.in_call = false;
	assert_invite("eai", "200");
}

static void an_emergency_is_cancelled(void **state UNUSED)
{
	requester.state = GROUP_IN_EMERGENCY;
	assert_invite("e", "200 e");
	assert_invite("eA", "200 e");
	assert_invite("ea", "200 ea");
	withhold(RIGHT_CANCEL_EMERGENCY_ALERT);
	assert_invite("ea", "200 e but A");
	assert_message("ea", "200 e but A");
	requester.other_declarer_talks = true;
	assert_invite("ea", "403 EA");
	assert_message("ea", "403 EA");
	requester.other_declarer_talks = false;
	withhold(RIGHT_CANCEL_GROUP_EMERGENCY);
	assert_invite("ea", "403 E");
	assert_message("ea", "200 a but E");
	assert_message("e", "403 E");
}

static void imminent_peril_is_cancelled(void **state UNUSED)
{
	requester.state = GROUP_IN_PERIL;
	assert_invite("eai", "200 i");
	assert_message("i", "200 i");
	withhold(RIGHT_CANCEL_IMMINENT_PERIL);
	assert_invite("i", "403 I");
	assert_message("i", "403 I");
}

static void a_partner_cancels_only_what_its_own_users_declared(void **state UNUSED)
{
	requester.profile = NULL;
	requester.state = GROUP_IN_EMERGENCY;
	originated_by = "sip:ben@example.org";
	assert_invite("ea", "200 ea");
	originated_by = "sip:ben@example.net";
	assert_invite("ea", "200 e but A");
	requester.others_declared = true;
	assert_invite("e", "403 E");
	requester.state = GROUP_IN_PERIL;
	assert_invite("i", "403 I");
}

static void the_emergency_priority_needs_an_emergency(void **state UNUSED)
{
	requester.names_emergency_priority = true;
	assert_invite("", "403");
	assert_invite("E", "200 E");
	requester.state = GROUP_IN_EMERGENCY;
	assert_invite("", "200");
}

static void an_alert_by_message_declares_nothing_else(void **state UNUSED)
{
	requester.state = GROUP_IN_EMERGENCY;
	assert_message("EA", "200 A");
	assert_message("eA", "200 A");
	profile.enabled = false;
	assert_message("A", "403 a");
	group.preconfigured_only = true;
	assert_message("A", "403/168");
}

#define TEST(name) cmocka_unit_test_setup(name, allow_everything)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(combinations_are_checked_before_rights),
		TEST(an_emergency_needs_the_rights_of_user_and_group),
		TEST(imminent_peril_needs_them_too_and_yields_to_an_emergency),
		TEST(false_counts_only_in_a_call_and_against_the_state),
		TEST(an_emergency_is_cancelled),
		TEST(imminent_peril_is_cancelled),
		TEST(a_partner_cancels_only_what_its_own_users_declared),
		TEST(the_emergency_priority_needs_an_emergency),
		TEST(an_alert_by_message_declares_nothing_else),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
