/* The key that protects a leg's floor control, under security.floor. */
#include <errno.h>
#include <string.h>

#include "authz/client_keys.h"
#include "db/key_epoch.h"
#include "server/leg/leg_private.h"

int control_key_enter_epoch(struct leg *leg)
{
	struct leg_control_key *control = &leg->control;

	if (!control->key.suite)
		return 0;
	return db_key_epoch(leg->context->db, control->key.key, CRYPTO_KEY_LEN, &control->first_run,
			    &control->epoch);
}

static int derive_key(struct leg *leg, const struct db_binding *binding)
{
	const struct config *config = &leg->context->config;
	struct leg_control_key *control = &leg->control;
	char domain[URI_SIZE];

	if (binding) {
		control->upper_half = true;
		control->first_run = binding->csk ? binding->csk->first_run : 0;
		return binding->csk ? client_key_derive(&control->key, binding->csk) : 0;
	}

	const struct config_partner *partner =
		config_find_partner(config, uri_host(domain, leg->user));

	if (!partner || !partner->spk.shared.id)
		return 0;
	control->upper_half = strcmp(config->domain, partner->domain) > 0;
	return shared_key_derive(&control->key, &partner->spk.shared, (uint8_t)partner->spk.cs_id);
}

struct refusal leg_choose_control_key(struct leg *leg, const struct db_binding *binding)
{
	enum protection policy = leg->context->config.security.floor;

	if (policy == PROTECTION_OFF)
		return NO_REFUSAL;
	if (derive_key(leg, binding) != 0)
		return REFUSAL_NO_MEMORY;
	if (!leg->control.key.suite && policy == PROTECTION_REQUIRED && leg->sdp.floor_control)
		return NOT_ACCEPTABLE(
			leg->is_outgoing ? "the callee has no key, and security.floor is required"
					 : "the caller has no key, and security.floor is required");

	int err = control_key_enter_epoch(leg);

	if (err == ERANGE)
		return NOT_ACCEPTABLE("a party's floor control key is worn out");
	return err ? REFUSAL(503, WARNING_NONE, "the store gives no epoch for a floor control key")
		   : NO_REFUSAL;
}
