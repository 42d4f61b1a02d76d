/* Reads the file, and fills in the defaults that follow from other keys. */
#include "server/config/config.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "lib/json/file.h"
#include "lib/json/types.h"
#include "server/config/keys.h"

#define NOT_GIVEN (-1)

static int add_host(struct addr_list *list, const struct addr *addr)
{
	struct addr *items = reallocarray(list->items, list->count + 1, sizeof(*items));

	if (!items)
		return ENOMEM;
	items[list->count] = *addr;
	addr_set_port(&items[list->count], 0);
	*list = (struct addr_list){ items, list->count + 1 };
	return 0;
}

static int derive_service_uri(char **service_uri, const char *domain)
{
	char uri[URI_SIZE];

	if (*service_uri)
		return 0;
	text_format(uri, sizeof(uri), "sip:mcptt@%s", domain);
	return text_replace(service_uri, uri);
}

static int derive_partner(struct config_partner *partner)
{
	char host[URI_SIZE];
	int err = derive_service_uri(&partner->service_uri, partner->domain);

	partner->spk.shared.rand_len = partner->spk.shared.id ? SHARED_KEY_LEN : 0;
	if (err || partner->identity_domains.count > 0)
		return err;
	err = text_list_add(&partner->identity_domains, partner->domain);
	if (!err && strcmp(uri_host(host, partner->service_uri), partner->domain) != 0)
		err = text_list_add(&partner->identity_domains, host);
	return err;
}

static int derive_media_address(struct config *config)
{
	for (size_t i = 0; i < config->sip.listen.count; i++) {
		const struct addr *addr = &config->sip.listen.items[i].addr;

		if (!addr_list_find(&config->media.address, addr_family(addr)) &&
		    add_host(&config->media.address, addr) != 0)
			return ENOMEM;
	}
	return 0;
}

/* How many of the first `count` addresses have this family. */
static size_t count_family(const struct addr_list *list, size_t count, int family)
{
	size_t found = 0;

	for (size_t i = 0; i < count; i++)
		found += addr_family(&list->items[i]) == family;
	return found;
}

/* The nth address of a family is advertised as the nth of that family in `given`. */
static const struct addr *advertised_as(const struct addr_list *local, size_t index,
					const struct addr_list *given)
{
	int family = addr_family(&local->items[index]);
	size_t rank = count_family(local, index, family);

	for (size_t i = 0; i < given->count; i++) {
		if (addr_family(&given->items[i]) == family && rank-- == 0)
			return &given->items[i];
	}
	return NULL;
}

/* Leaves one advertised address for each media address, in the same order. */
static int derive_media(struct json_reader *reader, struct config *config)
{
	struct config_media *media = &config->media;
	struct addr_list given = media->advertised_address;
	bool follows_sip = media->address.count == 0;
	int err = follows_sip ? derive_media_address(config) : 0;

	media->advertised_address = (struct addr_list){ 0 };
	for (size_t i = 0; i < media->address.count && !err; i++) {
		const struct addr *local = &media->address.items[i];
		const struct addr *advertised = advertised_as(&media->address, i, &given);

		if (!advertised && follows_sip)
			advertised =
				addr_list_find(&config->sip.advertised_address, addr_family(local));
		err = add_host(&media->advertised_address, advertised ? advertised : local);
	}
	for (size_t i = 0; i < given.count && !err && reader->faults == 0; i++) {
		int family = addr_family(&given.items[i]);

		if (count_family(&given, given.count, family) !=
		    count_family(&media->address, media->address.count, family))
			json_reader_fail(reader, "media.advertised_address",
					 "expected one address for each of media.address, and of "
					 "the same IP family");
	}
	free(given.items);
	return err;
}

static void derive_cluster_address(struct config *config)
{
	const struct addr *listener = &config->sip.listen.items[0].addr;
	const struct addr *advertised =
		addr_list_find(&config->sip.advertised_address, addr_family(listener));

	config->cluster.address =
		advertised && addr_is_wildcard(listener) ? *advertised : *listener;
	addr_set_port(&config->cluster.address, addr_port(listener));
}

static int derive_defaults(struct json_reader *reader, struct config *config)
{
	int err = derive_service_uri(&config->service_uri, config->domain);

	for (size_t i = 0; i < config->partners.count && !err; i++)
		err = derive_partner(&config->partners.items[i]);
	if (config->floor.t4_ms == NOT_GIVEN)
		config->floor.t4_ms = config->private_call.inactivity_ms;
	if (config_has_cluster(config) && !addr_is_set(&config->cluster.address))
		derive_cluster_address(config);
	return err ? err : derive_media(reader, config);
}

static void read_config(struct json_reader *reader, json_t *root, struct config *config)
{
	config->floor.t4_ms = NOT_GIVEN;
	json_keys_preset(reader, config_keys, config);
	json_keys_read(reader, config_keys, root, config);
	if (reader->faults == 0 && json_object_get(root, "cluster") && !config_has_cluster(config))
		json_reader_fail(reader, "cluster.redis",
				 "missing; expected it, or cluster.sentinels");
	if (reader->faults > 0 || reader->out_of_memory)
		return;
	if (text_type_path.parse(basename(reader->file), reader->folder, &config->path) != 0 ||
	    derive_defaults(reader, config) != 0)
		reader->out_of_memory = true;
	else
		config_check(reader, config);
}

int config_load(const char *path, struct config *config, struct buf *error)
{
	json_t *root = NULL;
	int err = json_file_load(path, &root, error);

	*config = (struct config){ 0 };
	if (err)
		return err;

	char *folder = path_folder(path);
	struct json_reader reader = { .file = path, .folder = folder, .error = error };

	if (folder)
		read_config(&reader, root, config);
	else
		json_reader_fail(&reader, NULL, "cannot find its folder: %s", strerror(errno));
	err = json_reader_finish(&reader);
	if (err)
		config_free(config);
	free(folder);
	json_decref(root);
	return err;
}

void config_free(struct config *config)
{
	json_keys_free(config_keys, config);
	free(config->path);
	*config = (struct config){ 0 };
}
