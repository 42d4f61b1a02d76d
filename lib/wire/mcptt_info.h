/* application/vnd.3gpp.mcptt-info+xml (TS 24.379 F.1). Its limits are in xml.h. */
#ifndef LIB_WIRE_MCPTT_INFO_H
#define LIB_WIRE_MCPTT_INFO_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/base/buf.h"
#include "lib/base/uri.h"
#include "lib/wire/cause.h"

enum indicator {
	IND_ABSENT,
	IND_FALSE,
	IND_TRUE
};

/* What a body says of an emergency. */
struct emergency_indication {
	enum indicator emergency;
	enum indicator alert;
	enum indicator imminent_peril;
};

struct mcptt_info_kept;

/*
 * Start from { 0 } to write one. "" and NULL mean absent. The URIs are normalized (uri.h).
 * Assigning the struct borrows access_token and kept; free only the one that was parsed.
 */
struct mcptt_info {
	const char *access_token;
	char session_type[32];
	char request_uri[URI_SIZE];
	char calling_user_id[URI_SIZE];
	char called_party_id[URI_SIZE];
	char calling_group_id[URI_SIZE];
	char originated_by[URI_SIZE];
	char client_id[URI_SIZE];
	char organization[256]; /* mc-org */
	enum indicator emergency;
	enum indicator alert;
	enum indicator imminent_peril;
	enum indicator broadcast;
	enum indicator alert_received;
	enum indicator emergency_received;
	enum indicator multiple_devices;

	/* The MCPTT IDs for non-acknowledged-user (6.3.3.3), borrowed. Written, never read. */
	const char *const *non_acknowledged;
	size_t non_acknowledged_count;

	/* Something is encrypted (TS 24.379 6.6), and was read as absent. Never written. */
	bool encrypted;
	/* The elements not named above, or NULL. Assign it to a body of your own to relay them. */
	struct mcptt_info_kept *kept;
};

static inline struct emergency_indication indication_of(const struct mcptt_info *info)
{
	return (struct emergency_indication){ info->emergency, info->alert, info->imminent_peril };
}

static inline void indication_put(struct mcptt_info *info, struct emergency_indication indication)
{
	info->emergency = indication.emergency;
	info->alert = indication.alert;
	info->imminent_peril = indication.imminent_peril;
}

static inline bool indication_is_set(struct emergency_indication indication)
{
	return indication.emergency || indication.alert || indication.imminent_peril;
}

/* Whether it starts an emergency or imminent-peril call. */
static inline bool indication_raises(struct emergency_indication indication)
{
	return indication.emergency == IND_TRUE || indication.imminent_peril == IND_TRUE;
}

/* On failure info is left all zero. */
const char *mcptt_info_parse(struct mcptt_info *info, const char *text, size_t len);
/* Takes an element of the schema out of `kept`, also for whoever else borrows that. */
void mcptt_info_drop_kept(struct mcptt_info *info, const char *name);
/* Releases what parsing allocated, wipes the token and zeroes info. Takes an all-zero one. */
void mcptt_info_free(struct mcptt_info *info);

/*
 * Appends to out, in the schema's order. An INVITE to a client should carry session_type,
 * request_uri, calling_user_id, and called_party_id or calling_group_id: some stop reading when
 * one is missing.
 */
void mcptt_info_write(struct buf *out, const struct mcptt_info *info);

#endif
