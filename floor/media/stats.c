#include "floor/media/stats.h"

const char *const media_channel_names[MEDIA_CHANNELS] = {
	[MEDIA_RTP] = "rtp",
	[MEDIA_RTCP] = "rtcp",
	[MEDIA_FLOOR] = "floor",
};

const char *const media_drop_names[MEDIA_DROP_COUNT] = {
	[MEDIA_DROP_STRANGER] = "stranger",       [MEDIA_DROP_MALFORMED] = "malformed",
	[MEDIA_DROP_UNEXPECTED] = "unexpected",   [MEDIA_DROP_NOT_HOLDER] = "not_holder",
	[MEDIA_DROP_ON_HOLD] = "on_hold",         [MEDIA_DROP_FLOOD] = "flood",
	[MEDIA_DROP_UNAUTHENTIC] = "unauthentic", [MEDIA_DROP_REPLAYED] = "replayed",
	[MEDIA_DROP_UNSENT] = "unsent",
};
