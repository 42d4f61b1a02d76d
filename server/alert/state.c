/* Carries out changes: in the store, in the log, and towards the call and the other members. */
#include <stdlib.h>
#include <string.h>

#include "db/groups.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/alert/internal.h"

const struct db_declaration *group_state_cause(struct db *db, const char *group_id)
{
	const struct db_declaration *emergency =
		db_declaration_of_target(db, DECLARED_EMERGENCY, group_id, NULL);

	return emergency ? emergency
			 : db_declaration_of_target(db, DECLARED_IMMINENT_PERIL, group_id, NULL);
}

enum group_state group_state_of(struct db *db, const char *group_id)
{
	const struct db_declaration *cause = group_state_cause(db, group_id);

	if (!cause)
		return GROUP_NORMAL;
	return cause->type == DECLARED_EMERGENCY ? GROUP_IN_EMERGENCY : GROUP_IN_PERIL;
}

struct group_requester group_requester_of(struct db *db, const struct group *group,
					  const char *user, const struct db_user *profile)
{
	struct group_requester requester = { .user = user,
					     .profile = profile,
					     .group = group,
					     .state = group_state_of(db, group->group_id) };

	for (const struct db_declaration *each = group_state_cause(db, group->group_id); each;
	     each = db_declaration_of_target(db, each->type, group->group_id, each))
		requester.others_declared |= !uri_same_host(each->user, user);
	return requester;
}

/* Of a declaration, for the log. */
#define LOG_DECLARATION(declaration, since)                                                        \
	LOG_TEXT("user", (declaration)->user),                                                     \
		LOG_TEXT("group", (declaration)->to_group ? (declaration)->target : NULL),         \
		LOG_TEXT("peer", (declaration)->to_group ? NULL : (declaration)->target),          \
		LOG_TEXT("since", clock_format((declaration)->since_ms, since))

static void log_declared(const struct db_declaration *declaration, const char *call_id)
{
	enum declaration_type type = declaration->type;
	char since[CLOCK_TEXT_SIZE];
	char position[POSITION_TEXT_SIZE];

	log_event(LEVEL_WARNING,
		  type == DECLARED_ALERT       ? "alert_raised"
		  : type == DECLARED_EMERGENCY ? "emergency_started"
					       : "imminent_peril_started",
		  LOG_TEXT("call", call_id), LOG_DECLARATION(declaration, since),
		  LOG_TEXT("position", position_format(declaration->position, position)));
}

/* False if it held already. An alert never does: a repeat may bring a new location. */
static bool declare(struct alerts *alerts, enum declaration_type type,
		    const struct emergency_change *change)
{
	struct db *db = alerts->context->db;
	const struct db_declaration *known =
		db_declaration_find(db, type, change->user, change->target);
	const struct part *location = type == DECLARED_ALERT ? change->location : NULL;
	struct db_declaration declaration = { .type = type,
					      .user = change->user,
					      .target = change->target,
					      .to_group = change->to_group,
					      .since_ms = clock_wall_ms(),
					      .organization = change->organization };
	char *body = NULL;

	if (known && type != DECLARED_ALERT)
		return false;
	if (known)
		declaration = *known;
	if (location) {
		declaration.location = body = strndup(location->body, location->len);
		declaration.position = location_position(location->body, location->len);
	}
	alerts->stats.declared[type] += !known;
	log_declared(&declaration, change->call_id);
	if (db_declaration_put(db, &declaration) != 0 || !db_healthy(db))
		log_event(LEVEL_ERROR, "emergency_not_stored", LOG_TEXT("user", change->user));
	free(body);
	return true;
}

static void cancel(struct alerts *alerts, const struct db_declaration *declaration,
		   const struct emergency_change *change)
{
	enum declaration_type type = declaration->type;
	char since[CLOCK_TEXT_SIZE];

	alerts->stats.cancelled[type]++;
	log_event(LEVEL_WARNING,
		  type == DECLARED_ALERT       ? "alert_cancelled"
		  : type == DECLARED_EMERGENCY ? "emergency_cancelled"
					       : "imminent_peril_cancelled",
		  LOG_TEXT("call", change->call_id), LOG_DECLARATION(declaration, since),
		  LOG_TEXT("by", change->by ? change->by : change->user));
	db_declaration_delete(alerts->context->db, declaration);
}

static bool cancel_all(struct alerts *alerts, enum declaration_type type,
		       const struct emergency_change *change)
{
	const struct db_declaration *first;
	bool any = false;

	while ((first = db_declaration_of_target(alerts->context->db, type, change->target,
						 NULL))) {
		cancel(alerts, first, change);
		any = true;
	}
	return any;
}

static bool cancel_alert(struct alerts *alerts, const struct emergency_change *change)
{
	const struct db_declaration *alert = db_declaration_find(
		alerts->context->db, DECLARED_ALERT, change->alerting_user, change->target);

	if (alert)
		cancel(alerts, alert, change);
	return alert != NULL;
}

/* Returns `asked`, or IND_ABSENT if that changed nothing. */
static enum indicator record(struct alerts *alerts, enum declaration_type type,
			     enum indicator asked, const struct emergency_change *change)
{
	bool changed = false;

	if (asked == IND_TRUE)
		changed = declare(alerts, type, change);
	else if (asked == IND_FALSE)
		changed = type == DECLARED_ALERT ? cancel_alert(alerts, change)
						 : cancel_all(alerts, type, change);
	return changed ? asked : IND_ABSENT;
}

struct emergency_indication alerts_record(struct alerts *alerts,
					  const struct emergency_change *change)
{
	struct emergency_indication asked = change->indication;
	struct emergency_indication done;

	/* An emergency takes the place of imminent peril, which does not come back after it. */
	if (asked.emergency)
		asked.imminent_peril = IND_FALSE;
	done.emergency = record(alerts, DECLARED_EMERGENCY, asked.emergency, change);
	done.imminent_peril = record(alerts, DECLARED_IMMINENT_PERIL, asked.imminent_peril, change);
	done.alert = record(alerts, DECLARED_ALERT, asked.alert, change);
	return done;
}

/* Those in the call hear of a new state by re-INVITE, and of anything else as the others do. */
void alerts_change_group(struct alerts *alerts, const struct emergency_change *change)
{
	struct db *db = alerts->context->db;
	enum group_state before = group_state_of(db, change->target);
	struct emergency_change done = *change;

	done.indication = alerts_record(alerts, change);
	if (!indication_is_set(done.indication))
		return;
	if (done.indication.emergency || done.indication.imminent_peril)
		alerts->handler.group_changed(alerts->handler.owner, change->target, &done);
	notify_group(alerts, &done, group_state_of(db, change->target) != before);
}

void alerts_send_outstanding(struct alerts *alerts, const char *group_id, const char *user)
{
	struct db *db = alerts->context->db;

	for (const struct db_declaration *alert = NULL;
	     db_group_find(db, group_id) &&
	     (alert = db_declaration_of_target(db, DECLARED_ALERT, group_id, alert));) {
		struct part location;
		struct emergency_change raised = emergency_change_of_alert(alert, &location);
		struct mcptt_info info = { 0 };

		emergency_change_describe(&raised, &info);
		if (strcmp(alert->user, user) != 0)
			alerts_tell_member(alerts, &info, raised.location, user);
	}
}

static bool has_other_declarers(struct db *db, const struct db_declaration *declaration)
{
	return db_declaration_of_target(db, declaration->type, declaration->target, NULL) !=
		       declaration ||
	       db_declaration_of_target(db, declaration->type, declaration->target, declaration);
}

/* With `whole_state`, the others' declarations of the same emergency or peril end too. */
static void withdraw(struct alerts *alerts, const struct db_declaration *declaration,
		     const char *by, bool whole_state)
{
	struct db *db = alerts->context->db;
	char user[URI_SIZE];
	char target[URI_SIZE];
	struct emergency_change change = { .target = target,
					   .to_group = declaration->to_group,
					   .user = user,
					   .by = by,
					   .alerting_user = user };

	text_copy(user, sizeof(user), declaration->user);
	text_copy(target, sizeof(target), declaration->target);
	if (declaration->type == DECLARED_ALERT)
		change.indication.alert = IND_FALSE;
	else if (declaration->type == DECLARED_EMERGENCY)
		change.indication.emergency = IND_FALSE;
	else
		change.indication.imminent_peril = IND_FALSE;

	if (!change.indication.alert && !whole_state && has_other_declarers(db, declaration)) {
		cancel(alerts, declaration, &change);
		alerts->handler.group_changed(alerts->handler.owner, target, NULL);
	} else if (db_group_find(db, target)) {
		alerts_change_group(alerts, &change);
	} else if (alerts_record(alerts, &change).alert) {
		notify_target(alerts, &change);
	}
}

bool alerts_cancel(struct alerts *alerts, const char *id)
{
	struct db *db = alerts->context->db;
	const struct db_declaration *first;
	bool any = false;

	for (; (first = db_declaration_of_user(db, id, NULL)); any = true)
		withdraw(alerts, first, "operator", false);
	for (int type = DECLARATION_TYPES - 1; type >= 0; type--) {
		for (; (first = db_declaration_of_target(db, type, id, NULL)) && first->to_group;
		     any = true)
			withdraw(alerts, first, "operator", true);
	}
	return any;
}

static const struct db_declaration *find_expired(struct db *db, int64_t before_ms)
{
	const struct db_declaration *each = NULL;

	do
		each = db_declaration_next(db, each);
	while (each && (each->type == DECLARED_ALERT || each->since_ms > before_ms));
	return each;
}

/* TS 24.379 6.3.3.1.16. In a cluster the node whose tick comes first does it. */
void alerts_tick(struct alerts *alerts)
{
	struct db *db = alerts->context->db;
	int64_t limit_ms = alerts->context->config.emergency.group_time_limit_ms;
	const struct db_declaration *expired;
	struct db_stats store;

	db_get_stats(db, &store);
	while (limit_ms && !store.standby &&
	       (expired = find_expired(db, clock_wall_ms() - limit_ms)))
		withdraw(alerts, expired, "timeout", true);
}
