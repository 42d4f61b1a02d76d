/* Questions about a session description. */
#include "lib/wire/sdp.h"

#include <string.h>

#include "lib/wire/sdp_attribute.h"

const char *const sdp_direction_names[SDP_INACTIVE + 1] = {
	[SDP_SENDRECV] = "sendrecv",
	[SDP_SENDONLY] = "sendonly",
	[SDP_RECVONLY] = "recvonly",
	[SDP_INACTIVE] = "inactive",
};

static bool is_live(const struct sdp_media *media, enum sdp_kind kind)
{
	return media->kind == kind && addr_port(&media->address);
}

struct sdp_media *sdp_speech(const struct sdp *sdp)
{
	struct sdp_media *first = NULL;

	for (size_t i = 0; i < sdp->media_count; i++) {
		if (!is_live(&sdp->media[i], SDP_AUDIO))
			continue;
		if (sdp->media[i].speech)
			return &sdp->media[i];
		if (!first)
			first = &sdp->media[i];
	}
	return first;
}

struct sdp_media *sdp_floor(const struct sdp *sdp)
{
	for (size_t i = 0; i < sdp->media_count; i++)
		if (is_live(&sdp->media[i], SDP_FLOOR))
			return &sdp->media[i];
	return NULL;
}

const char *sdp_key_mgmt(const struct sdp *sdp, const struct sdp_media *media)
{
	return media->key_mgmt ? media->key_mgmt : sdp->key_mgmt;
}

struct addr sdp_rtcp_address(const struct sdp_media *media)
{
	struct addr next = media->address;

	if (addr_is_set(&media->rtcp))
		return media->rtcp;
	if (!addr_port(&next) || addr_port(&next) == UINT16_MAX)
		return (struct addr){ 0 };
	addr_set_port(&next, addr_port(&next) + 1);
	return next;
}

const struct sdp_format *sdp_find_format(const struct sdp_media *media, unsigned number)
{
	for (size_t i = 0; i < media->format_count; i++)
		if (media->formats[i].number == number)
			return &media->formats[i];
	return NULL;
}

struct sdp_media sdp_without_keys(const struct sdp_media *media)
{
	struct sdp_media copy = { 0 };

	memcpy(&copy, media, offsetof(struct sdp_media, crypto_count));
	return copy;
}

struct sdp_media sdp_rejection(const struct sdp_media *offered)
{
	return (struct sdp_media){
		.kind = offered->kind,
		.type = offered->type,
		.proto = offered->proto,
		.other_formats = offered->other_formats,
		.secure = offered->secure,
		.feedback = offered->feedback,
		.format_count = offered->format_count ? 1 : 0,
		.formats = { offered->formats[0] },
	};
}

bool sdp_direction_sends(enum sdp_direction direction)
{
	return direction == SDP_SENDRECV || direction == SDP_SENDONLY;
}

bool sdp_direction_receives(enum sdp_direction direction)
{
	return direction == SDP_SENDRECV || direction == SDP_RECVONLY;
}

bool sdp_sends(const struct sdp_media *media)
{
	return addr_port(&media->address) && sdp_direction_sends(media->direction);
}

bool sdp_receives(const struct sdp_media *media)
{
	return addr_port(&media->address) && !addr_is_wildcard(&media->address) &&
	       sdp_direction_receives(media->direction);
}

enum sdp_direction sdp_direction_of(bool sends, bool receives)
{
	if (sends)
		return receives ? SDP_SENDRECV : SDP_SENDONLY;
	return receives ? SDP_RECVONLY : SDP_INACTIVE;
}

enum sdp_direction sdp_effective_direction(const struct sdp_media *media)
{
	return sdp_direction_of(sdp_sends(media), sdp_receives(media));
}
