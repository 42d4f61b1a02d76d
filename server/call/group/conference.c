#include "server/call/group/conference.h"

#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/text.h"
#include "lib/wire/conference_info.h"
#include "server/access/sender.h"
#include "server/call/group/group_call.h"
#include "server/call/group/internal.h"

static struct call *find_running(const struct calls *calls, const char *id)
{
	struct call *call = call_find(calls, id);

	return call && call->ops == &group_call_ops && call->state != CALL_ENDING ? call : NULL;
}

/* By its session identity. A participant may also name the group to service_uri. */
static struct call *find_requested(const struct calls *calls, const struct requester *requester)
{
	char uri[URI_SIZE];
	char user[URI_SIZE];

	if (!sender_check_request_uri(calls->context, requester->message).status) {
		struct call *call = call_find_by_group(calls, requester->resource);

		return call && participant_find(call, requester->mcptt_id) ? call : NULL;
	}
	return message_request_uri(requester->message, uri)
		       ? find_running(calls, uri_user(user, uri))
		       : NULL;
}

static bool may_watch(const struct call *call, const char *mcptt_id)
{
	const struct group *group = db_group_find(call->context->db, call->group_id);

	return group && group_allows(group, GROUP_ALLOW_CONFERENCE_STATE) &&
	       participant_find(call, mcptt_id);
}

/* NOLINTBEGIN(readability-non-const-parameter): the package takes no filter. */
static struct refusal authorise(void *calls, const struct requester *requester,
				struct subscription_subject *subject, char filter[URI_SIZE] UNUSED)
/* NOLINTEND(readability-non-const-parameter) */
{
	const struct call *call = find_requested(calls, requester);

	if (!call)
		return REFUSAL(404, WARNING_NO_SUCH_GROUP_CALL, "no such group call");
	if (!may_watch(call, requester->mcptt_id))
		return REFUSAL(
			403, WARNING_NO_CONFERENCE_EVENTS,
			"the user is no participant, or the group lacks allow.conference_state");
	if (group_call_of(call)->session.is_broadcast)
		return REFUSAL(480, WARNING_NO_SUBSCRIPTION_IN_BROADCAST,
			       "the call is a broadcast");
	subject->resource = call->group_id;
	subject->topic = call->id;
	return NO_REFUSAL;
}

/* Returns a hash that does not depend on their order, which a restart changes. */
static uint64_t write_users(const struct call *call, const char *subscriber, struct buf *out)
{
	uint64_t hash = 0;

	FOR_EACH_PARTICIPANT (participant, call) {
		const char *user = participant->leg->user;
		char anonymous[URI_SIZE];

		if (member_of(participant)->state != MEMBER_CONNECTED)
			continue;
		/* RFC 4575 5.6: each still needs a name of its own. */
		if (participant_is_anonymous(participant) && strcmp(user, subscriber) != 0) {
			text_format(anonymous, sizeof(anonymous),
				    "sip:anonymous%u@anonymous.invalid", participant->number);
			user = anonymous;
		}
		conference_info_add_user(out, user);
		hash += hash_bytes(0, user, strlen(user));
	}
	return hash;
}

/* The sequence is the document's version. */
static const char *describe(void *calls, const struct subscription_subject *subject,
			    struct notification *notification)
{
	const struct call *call = find_running(calls, subject->topic);
	struct mcptt_info info = { 0 };
	struct buf parties = { 0 };
	struct buf users = { 0 };

	if (!call)
		return "noresource";
	if (!may_watch(call, subject->subscriber))
		return "rejected";
	text_copy(info.request_uri, URI_SIZE, subject->subscriber);
	text_copy(info.calling_group_id, URI_SIZE, call->group_id);
	mcptt_info_write(&parties, &info);
	conference_info_begin(&users, call->group_id, (uint32_t)++notification->sequence);
	notification->digest = write_users(call, subject->subscriber, &users);
	conference_info_end(&users);

	struct part parts[] = {
		{ .type = TYPE_MCPTT_INFO, .body = parties.data, .len = parties.len },
		{ .type = TYPE_CONFERENCE_INFO, .body = users.data, .len = users.len },
	};

	content_header(&notification->content, "Expires", "3600");
	content_set_body(&notification->content, parts, ARRAY_LEN(parts));
	notification->content.body.failed |= parties.failed || users.failed;
	buf_free(&parties);
	buf_free(&users);
	return NULL;
}

const struct event_package conference_package = { "conference", TYPE_CONFERENCE_INFO, authorise,
						  describe };
