/* A group call answers every offer itself, from one codec, and outlives any one participant. */
#ifndef SERVER_CALL_GROUP_INTERNAL_H
#define SERVER_CALL_GROUP_INTERNAL_H

#include "db/groups.h"
#include "server/call/participant.h"

/* The values are stored. */
enum member_state {
	MEMBER_CALLING, /* its own INVITE has not had its 200 */
	MEMBER_INVITED,
	MEMBER_CONNECTED,
	MEMBER_LEFT,
	MEMBER_STATE_COUNT
};

/* A member's place in the call. Written by member.c. */
struct call_member {
	struct participant participant;
	enum member_state state;
	bool is_initiator;
	bool is_required; /* and was invited at the start */
	int64_t connected_ms;
	enum group_state known_state; /* it has been told this, or a re-INVITE is due to */
	enum group_state floor_rank;  /* what it had declared when the media plane was last told */
	bool awaits_resume;           /* store.c */
};

struct group_call;

typedef void not_reached_fn(struct group_call *gcall, const char *user, bool is_required,
			    struct refusal refusal);

/* Each part is written by the file that it names. */
struct group_call {
	struct call call;

	/* session.c. These are in the call's record. */
	struct group_session {
		char *initiator;
		bool hides_initiator;
		enum group_type type;
		bool is_broadcast;
		bool audio_cut_in;
		enum audio_protection audio; /* of our offers */
		char *codec_sdp;
		uint32_t hang_time_ms;    /* T4; 0 for none */
		uint64_t max_duration_ms; /* TNG3; 0 for none */
	} session;
	struct sdp *codec; /* a speech line with one format, under the bridge's number */

	/* member.c */
	struct group_roster {
		unsigned in_state[MEMBER_STATE_COUNT];
		unsigned required_invited;
		unsigned next_number;
		unsigned connections; /* so far */
		bool has_had_two;     /* connected at once */
		uint64_t packets;     /* of those who have been freed */
	} roster;

	/* invite.c */
	struct invite_queue {
		struct text_list users;
		size_t next;
		size_t required; /* they come first */
		struct deadline_timer timer;
		not_reached_fn *on_not_reached;
	} queue;

	/* emergency.c */
	struct group_emergency {
		char *changed_by;      /* who last changed the state during the call, or NULL */
		char *cancelled_alert; /* the user whose alert that change ended, or NULL */
		struct deadline_timer timer;
	} emergency;

	/* start.c */
	struct group_start {
		unsigned minimum;
		int64_t tng1_ms; /* when it expires, or NEVER */
		bool abandons;   /* without a required member */
		bool lacks_required;
		bool grants_floor;      /* to the initiator */
		bool was_cut;           /* at the participant limit */
		struct refusal refusal; /* that every member has given so far */
		struct content ok;      /* its 200, until that is sent */
	} start;

	/* store.c */
	bool had_invites_queued; /* when it was stored */
};

static inline struct group_call *group_call_of(const struct call *call)
{
	return CONTAINER_OF(call, struct group_call, call);
}

static inline struct call_member *member_of(const struct participant *participant)
{
	return CONTAINER_OF(participant, struct call_member, participant);
}

#endif
