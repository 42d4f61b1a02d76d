#include "server/sip/trust.h"

bool source_is_core(const struct config *config, const struct addr *source)
{
	return range_list_contains(&config->sip_core.trusted, source);
}

bool source_is_partner(const struct config *config, const struct addr *source)
{
	for (size_t i = 0; i < config->partners.count; i++) {
		if (range_list_contains(&config->partners.items[i].trusted, source))
			return true;
	}
	return false;
}

bool source_is_trusted(const struct config *config, const struct addr *source)
{
	return source_is_core(config, source) || source_is_partner(config, source);
}

bool source_is_admitted(const struct config *config, const struct addr *source)
{
	return !config_has_core(config) || source_is_trusted(config, source);
}
