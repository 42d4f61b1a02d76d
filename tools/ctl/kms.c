#include "tools/ctl/kms.h"

#include <limits.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/control/socket.h"
#include "lib/keys/lab_kms.h"

/* Whether the argument is PREFIX and then a number in this range. */
static bool take_number(const char *arg, const char *prefix, unsigned least, unsigned most,
			unsigned *value)
{
	size_t len = strlen(prefix);
	uint64_t number;

	if (strncmp(arg, prefix, len) != 0 ||
	    !text_to_uint(arg + len, strlen(arg + len), most, &number) || number < least)
		return false;
	*value = (unsigned)number;
	return true;
}

int kms_perform_create(struct ctl *ctl, json_t **resultp)
{
	struct lab_kms_settings settings = { ctl->arguments[1], LAB_KMS_USUAL_PERIOD_S, false };

	for (size_t i = 2; i < ctl->argument_count; i++) {
		const char *arg = ctl->arguments[i];

		if (strcmp(arg, "identity_form=base64") == 0)
			settings.base64_identities = true;
		else if (!take_number(arg, "period_s=", LAB_KMS_MIN_PERIOD_S, INT_MAX,
				      &settings.period_s))
			return ctl_fail(ctl, EXIT_USAGE,
					"%s: expected period_s=N with at least %d, or "
					"identity_form=base64",
					arg, LAB_KMS_MIN_PERIOD_S);
	}
	if (lab_kms_create(ctl->arguments[0], &settings, &ctl->error) != 0)
		return EXIT_FAILURE;
	*resultp = json_pack("{s:o, s:s, s:I}", "kms_file", control_text(ctl->arguments[0]),
			     "kms_uri", settings.uri, "period_s", (json_int_t)settings.period_s);
	return EXIT_SUCCESS;
}

int kms_perform_issue(struct ctl *ctl, json_t **resultp)
{
	const char *identity = ctl->arguments[1];
	const char *key_path = ctl->arguments[2];
	unsigned periods = LAB_KMS_USUAL_PERIODS;

	if (ctl->argument_count > 3 &&
	    !take_number(ctl->arguments[3], "periods=", 1, LAB_KMS_MAX_PERIODS, &periods))
		return ctl_fail(ctl, EXIT_USAGE, "%s: expected periods=N, from 1 to %d",
				ctl->arguments[3], LAB_KMS_MAX_PERIODS);
	if (lab_kms_issue(ctl->arguments[0], identity, clock_wall_ms(), periods, key_path,
			  &ctl->error) != 0)
		return EXIT_FAILURE;
	*resultp = json_pack("{s:o, s:s, s:I}", "key_file", control_text(key_path), "identity",
			     identity, "periods", (json_int_t)periods);
	return EXIT_SUCCESS;
}
