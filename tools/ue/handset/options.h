/* The command line. */
#ifndef TOOLS_UE_HANDSET_OPTIONS_H
#define TOOLS_UE_HANDSET_OPTIONS_H

#include <stdio.h>

#include "lib/base/addr.h"
#include "lib/base/uri.h"
#include "lib/profile/profile.h"
#include "lib/wire/discovery.h"
#include "tools/ue/audio/audio.h"
#include "tools/ue/audio/codec.h"
#include "tools/ue/base/settings.h"

#define OPTION_UNSET (-1)
#define PEERS_MAX 256 /* those of --peer and those discovered, together */

enum discovery_mode {
	DISCOVERY_OFF,
	DISCOVERY_ANNOUNCE,  /* announce now and then, besides asking and answering */
	DISCOVERY_ON_REQUEST /* only ask and answer */
};

/* From the weakest to the strongest. */
enum encryption {
	ENCRYPTION_NONE,
	ENCRYPTION_SDES,
	ENCRYPTION_END_TO_END
};

/* Indexed by the enum, and ended by NULL. */
extern const char *const encryption_names[];

/* Identities are normalized. An absent text is NULL or "". */
struct options {
	bool help, version, list_settings;
	char id[URI_SIZE];
	struct addr bind;
	const char *profile;
	bool json;
	int priority; /* or OPTION_UNSET */
	bool no_queueing;
	struct settings settings;

	struct audio_options audio;
	enum codec_kind codecs[CODEC_KIND_COUNT];
	size_t codec_count;

	struct text_list key_files;
	int encryption; /* an enum encryption */
	bool accept_weaker;
	const char *csk_for;

	char server_host[URI_SIZE];
	uint16_t server_port;
	int transport; /* an enum transport */
	const char *tls_folder;
	char service_uri[URI_SIZE];
	char public_id[URI_SIZE];
	const char *client_id;
	const char *auth_user;
	char *password;
	const char *password_file;
	const char *token_file;
	int answer_mode; /* an enum profile_answer_mode, or OPTION_UNSET */
	const char *resource_priority;
	const char *imminent_peril_priority;

	bool off_network;
	struct LIST_OF(struct discovery_binding) peers;
	int discovery; /* an enum discovery_mode */
	struct addr discovery_group;
	uint32_t layer2_id;
};

/* Returns 0, or an errno value with the reason in `error`. Either way, options_free follows. */
int options_parse(struct options *options, int argc, char **argv, struct buf *error);
void options_free(struct options *options);
void options_describe(FILE *out);

#endif
