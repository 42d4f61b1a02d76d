#include "tools/ue/handset/handset.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/srtp/session.h"

const struct profile *handset_find_user(const struct handset *handset, const char *mcptt_id)
{
	for (size_t i = 0; i < handset->users.count; i++) {
		if (strcmp(handset->users.items[i].mcptt_id, mcptt_id) == 0)
			return &handset->users.items[i];
	}
	return NULL;
}

/* Whoever could leave out --profile could also edit its file, so nothing is withheld. */
static int make_unrestricted_profile(struct handset *handset)
{
	struct profile *profile = calloc(1, sizeof(*profile));

	if (!profile)
		return ENOMEM;
	handset->users = (struct profile_list){ profile, 1 };
	profile->enabled = true;
	profile->rights = RIGHT_BIT(RIGHT_COUNT) - 1;
	profile->floor_priority = UINT8_MAX;
	if (text_replace(&profile->mcptt_id, handset->options->id) != 0)
		return ENOMEM;
	return text_list_add(&profile->public_ids, profile->mcptt_id);
}

static int load_profile(struct handset *handset, struct buf *error)
{
	const struct options *options = handset->options;
	int err = options->profile ? profile_list_load(options->profile, &handset->users, error)
				   : make_unrestricted_profile(handset);

	if (err)
		return err;
	handset->profile = handset_find_user(handset, options->id);
	if (handset->profile)
		return 0;
	buf_printf(error, "%s has no user %s", options->profile, options->id);
	return ENOENT;
}

int handset_init(struct handset *handset, const struct options *options, struct buf *error)
{
	int err;

	*handset = (struct handset){ .options = options, .address = options->bind };
	if ((err = load_profile(handset, error)) != 0 ||
	    (err = keys_load(&handset->keys, options, error)) != 0 ||
	    (err = audio_new(&handset->audio, &options->audio, error)) != 0)
		return err;
	/* Loading the SRTP library would otherwise hold up the first call. */
	if ((options->encryption != ENCRYPTION_NONE || handset->keys.keyring) &&
	    (err = crypto_init()) != 0)
		return err;
	return loop_new(&handset->loop);
}

void handset_free(struct handset *handset)
{
	if (handset->network)
		handset->network->ops->free(handset->network);
	loop_free(handset->loop);
	audio_free(handset->audio);
	keys_free(&handset->keys);
	profile_list_free(&handset->users);
	buf_free(&handset->failure);
}

uint8_t handset_priority(const struct handset *handset)
{
	const struct options *options = handset->options;

	if (options->priority != OPTION_UNSET)
		return earlier(options->priority, handset->profile->floor_priority);
	return options->profile ? handset->profile->floor_priority : 0;
}

void timer_start_at(struct timer *timer, int64_t due_ms)
{
	if (due_ms == NEVER)
		timer_stop(timer);
	else
		timer_start(timer, due_ms - clock_mono_ms());
}
