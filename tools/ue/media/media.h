/* The media of one call, on-network or off: its ports, speech and floor participant. */
#ifndef TOOLS_UE_MEDIA_MEDIA_H
#define TOOLS_UE_MEDIA_MEDIA_H

#include "tools/ue/handset/handset.h"

struct ue_media;

struct media_host {
	/* Speech or a floor message has come before media_start, which this may call. */
	void (*received)(void *user);
	/* Off-network, nobody has talked for T230. This may end the media. */
	void (*inactive)(void *user);
	/* The floor of a broadcast is idle after the user has talked. This may end the media. */
	void (*broadcast_over)(void *user);
};

/* `peer_host` is the only address that the peer's media may have, or NULL. */
int media_new(struct ue_media **mediap, struct handset *handset, const char *peer,
	      const struct addr *peer_host, const struct media_host *host, void *user);
/* Tells the user that the call has ended, or failed if it never started, and frees the media. */
void media_end(struct ue_media *media, const struct call_end *end);
void media_free(struct ue_media *media);

/* As in negotiation.h, and what is agreed takes effect. */
int media_offer(struct ue_media *media, bool floor_control, bool ask_for_floor, struct buf *out);
int media_offer_again(struct ue_media *media, bool ask_for_floor, struct buf *out);
int media_take_answer(struct ue_media *media, const char *text, size_t len);
int media_answer(struct ue_media *media, const char *offer, size_t len, struct buf *out);
const char *media_problem(int err);

/* What the offer and answer say. */
bool media_has_floor_control(const struct ue_media *media);
enum floor_start media_floor_start(const struct ue_media *media);

/* Before media_start. */
void media_set_broadcast(struct ue_media *media, bool broadcast);

/* Starts reading the ports. A callee does this as it accepts. */
void media_listen(struct ue_media *media);
/* Tells the user that the call is established. Without floor control, the microphone opens. */
void media_start(struct ue_media *media, bool floor_control, enum floor_start start,
		 struct ue_emergency emergency);

/* The rest is for media that has started. */
void media_set_emergency(struct ue_media *media, struct ue_emergency emergency);
void media_upgrade(struct ue_media *media, enum floor_upgrade step);

/* Returns NULL, or why the user may not talk. */
const char *media_press(struct ue_media *media);
void media_release(struct ue_media *media);
/* Whether the user talks, or waits to. */
bool media_is_pressed(const struct ue_media *media);

#endif
