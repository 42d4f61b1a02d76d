/* The media of one call, on-network or off: its ports, speech and floor participant. */
#ifndef TOOLS_UE_MEDIA_MEDIA_H
#define TOOLS_UE_MEDIA_MEDIA_H

#include "tools/ue/handset.h"

struct media;

struct media_host {
	/* Speech or a floor message has come before media_start, which this may call. */
	void (*heard)(void *user);
	/* Off-network, nobody has talked for T230. This may end the media. */
	void (*inactive)(void *user);
};

/* `peer_host` is the only address that the peer's media may have, or NULL. */
int media_new(struct media **mediap, struct handset *handset, const char *peer,
	      const struct addr *peer_host, const struct media_host *host, void *user);
/* Tells the user that the call has ended, or failed if it never started, and frees the media. */
void media_end(struct media *media, const struct call_end *end);
void media_free(struct media *media);

/* As in negotiation.h, and what is agreed takes effect. */
int media_offer(struct media *media, bool floor_control, bool ask_for_floor, struct buf *out);
int media_offer_again(struct media *media, bool ask_for_floor, struct buf *out);
int media_take_answer(struct media *media, const char *text, size_t len);
int media_answer(struct media *media, const char *offer, size_t len, struct buf *out);
const char *media_problem(int err);

/* What the offer and answer say. */
bool media_has_floor_control(const struct media *media);
enum floor_start media_floor_start(const struct media *media);

/* Starts reading the ports. A callee does this as it accepts. */
void media_listen(struct media *media);
/* Tells the user that the call is established. Without floor control, the microphone opens. */
void media_start(struct media *media, bool floor_control, enum floor_start start,
		 struct emergency emergency);

/* The rest is for media that has started. */
void media_set_emergency(struct media *media, struct emergency emergency);
void media_upgrade(struct media *media, enum floor_upgrade step);

/* Returns NULL, or why the user may not talk. */
const char *media_press(struct media *media);
void media_release(struct media *media);
/* Whether the user talks, or waits to. */
bool media_is_pressed(const struct media *media);

#endif
