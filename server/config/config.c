/* Questions about a loaded configuration. */
#include "server/config/config.h"

#include <string.h>

bool config_has_core(const struct config *config)
{
	return config->sip_core.next_hop.count > 0;
}

bool config_has_cluster(const struct config *config)
{
	return config->cluster.redis || config->cluster.sentinels.count > 0;
}

const struct config_partner *config_find_partner(const struct config *config, const char *domain)
{
	for (size_t i = 0; i < config->partners.count; i++) {
		if (strcmp(config->partners.items[i].domain, domain) == 0)
			return &config->partners.items[i];
	}
	return NULL;
}

bool range_list_contains(const struct range_list *ranges, const struct addr *addr)
{
	for (size_t i = 0; i < ranges->count; i++) {
		if (addr_range_contains(&ranges->items[i], addr))
			return true;
	}
	return false;
}

const struct addr *addr_list_find(const struct addr_list *list, int family)
{
	for (size_t i = 0; i < list->count; i++) {
		if (addr_family(&list->items[i]) == family)
			return &list->items[i];
	}
	return NULL;
}
