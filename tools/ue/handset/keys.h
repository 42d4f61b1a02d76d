/* The handset's MIKEY-SAKKE keys: the CSK for its server, and a PCK for each call. */
#ifndef TOOLS_UE_HANDSET_KEYS_H
#define TOOLS_UE_HANDSET_KEYS_H

#include "lib/keys/key_message.h"
#include "tools/ue/handset/options.h"

#define KEYS_REPLAY_WINDOW 1024

struct keys {
	struct keyring *keyring; /* NULL without --keys */
	bool has_csk;
	struct shared_key csk;
	/* One count for every SRTCP packet that we seal, so that no key sees an index twice. */
	uint32_t srtcp_index;
	uint32_t opened_ids[KEYS_REPLAY_WINDOW]; /* of the latest PCKs, to notice a replay */
	size_t opened_count;
};

int keys_load(struct keys *keys, const struct options *options, struct buf *error);
void keys_free(struct keys *keys);

/* Each returns NULL, or the cause of its failure. */

/* Appends the body that takes the CSK to the server. */
const char *keys_write_csk(const struct keys *keys, const char *server, struct buf *out);
/* Makes a key, and appends the value of the a=key-mgmt that takes it to the callee. */
const char *keys_make_pck(const struct keys *keys, const char *callee, struct shared_key *pck,
			  struct buf *out);
const char *keys_open_pck(struct keys *keys, const char *caller, const char *key_mgmt,
			  struct shared_key *pck);

#endif
