#include "server/server.h"

#include <errno.h>
#include <string.h>

#include "authz/digest.h"
#include "floor/media/media.h"
#include "lib/base/clock.h"
#include "server/access/registrar.h"
#include "server/alert/alerts.h"
#include "server/call/calls.h"
#include "server/call/group/conference.h"
#include "server/call/group/group_call.h"
#include "server/call/partner_group/partner_group_call.h"
#include "server/call/private/private_call.h"
#include "server/call/routing.h"
#include "server/common/overload.h"
#include "server/common/tracing.h"
#include "server/group/service.h"
#include "server/sip/listeners.h"
#include "server/sip/next_hops.h"
#include "server/sip/route_names.h"
#include "server/sip/router.h"
#include "server/sip/trust.h"
#include "server/admin/users_file.h"

#define TICK_MS 1000

/* The first also takes a stored call that names no type. */
static const struct call_ops *const call_types[] = { &private_call_ops, &partner_group_call_ops,
						     &group_call_ops, NULL };

static bool admits(void *owner, const struct addr *source)
{
	const struct server *server = owner;

	return source_is_admitted(&server->context.config, source);
}

static bool trusts(void *owner, const struct addr *source)
{
	const struct server *server = owner;

	return source_is_trusted(&server->context.config, source) ||
	       (server->context.next_hops &&
		next_hops_have_host(server->context.next_hops, source));
}

static enum resolution resolve_route(void *owner, const struct hop *flow, struct hop *hop)
{
	const struct server *server = owner;

	return server->route_names ? route_names_find(server->route_names, flow, hop)
				   : RESOLUTION_NONE;
}

static void take_invite(void *owner, struct request *request)
{
	struct server *server = owner;

	calls_take_invite(server->calls, request);
}

static void take_register(void *owner, struct request *request)
{
	struct server *server = owner;

	registrar_take_register(server->registrar, request);
}

static void take_publish(void *owner, struct request *request)
{
	struct server *server = owner;

	registrar_take_publish(server->registrar, request);
}

static void take_affiliation(void *owner, struct request *request)
{
	struct server *server = owner;

	group_service_take_publish(server->groups, request);
}

static void take_subscribe(void *owner, struct request *request)
{
	struct server *server = owner;

	notifier_take_subscribe(group_service_notifier(server->groups), request);
}

static void take_notify(void *owner, struct request *request)
{
	struct server *server = owner;

	group_service_take_notify(server->groups, request);
}

static void take_message(void *owner, struct request *request)
{
	struct server *server = owner;

	alerts_take_message(server->alerts, request);
}

/* A further method must be in Allow too: see sip/listeners.c. */
static const struct request_route routes[] = {
	{ "INVITE", NULL, take_invite },
	{ "REGISTER", NULL, take_register },
	{ "MESSAGE", NULL, take_message },
	{ "PUBLISH", "presence", take_affiliation },
	/* Any event, as the sender is authenticated before it is told of a wrong one. */
	{ "PUBLISH", NULL, take_publish },
	{ "SUBSCRIBE", NULL, take_subscribe },
	{ "NOTIFY", "presence", take_notify },
	{ 0 },
};

static void on_request(void *owner, struct request *request)
{
	router_dispatch(routes, owner, request);
}

static bool intercepts(void *owner, struct span datagram, const struct hop *source)
{
	struct server *server = owner;

	return routing_intercepts(server->calls, datagram, source) ||
	       shedding_intercepts(&server->shedding, datagram, source);
}

static const struct stack_handler stack_handler = {
	.admits = admits,
	.trusts = trusts,
	.resolve_route = resolve_route,
	.request = on_request,
	.intercepts = intercepts,
};

static void on_mail(struct watch *watch)
{
	mailbox_deliver(CONTAINER_OF(watch, struct server, mail)->context.mailbox);
}

static void on_tick(struct timer *timer)
{
	struct server *server = CONTAINER_OF(timer, struct server, tick);

	timer_start(timer, TICK_MS);
	registrar_tick(server->registrar);
	group_service_tick(server->groups);
	calls_tick(server->calls);
	alerts_tick(server->alerts);
	server_keys_watch(&server->context.keys, clock_wall_ms());
	certificate_watch_tick(&server->context.certificate, clock_wall_ms());
	overload_tick(server->context.overload, clock_mono_ms());
}

static void on_next_hops_resolved(void *owner)
{
	struct server *server = owner;

	if (server->context.state != SERVER_STARTING)
		return;
	server->context.state = SERVER_RUNNING;
	server->ready(server);
}

static int start_loop(struct server *server)
{
	int err = loop_new(&server->context.loop);

	if (!err)
		err = mailbox_new(&server->context.mailbox);
	if (!err)
		err = watch_start(&server->mail, server->context.loop,
				  mailbox_fd(server->context.mailbox), on_mail);
	timer_init(&server->tick, server->context.loop, on_tick);
	return err;
}

static int open_store(struct server *server, struct buf *error)
{
	const struct config *config = &server->context.config;
	struct db_settings settings = {
		.path = config->database,
		.realm = config->domain,
		.cluster = config_has_cluster(config) ? &config->cluster : NULL,
	};
	int err = db_open(&server->context.db, &settings, server->context.mailbox, error);

	return err ? err
		   : users_file_load(server->context.db, config, &server->users_file_refused,
				     error);
}

static int start_media(struct server *server, struct buf *error)
{
	const struct config *config = &server->context.config;
	struct media_settings settings = {
		.addresses = config->media.address.items,
		.address_count = config->media.address.count,
		.advertised = config->media.advertised_address.items,
		.advertised_count = config->media.advertised_address.count,
		.port_min = (uint16_t)config->media.port_min,
		.port_max = (uint16_t)config->media.port_max,
		.threads = config->media.threads,
		.reserved_percent = config->emergency.reserved_percent,
		.max_calls = config->private_call.max_calls,
		.descriptors = &server->descriptors,
	};
	int err = media_new(&server->context.media, &settings, server->context.mailbox);

	if (err == EADDRNOTAVAIL)
		buf_printf(error, "%s: media.address: expected an address of this machine",
			   config->path);
	else if (err == EINVAL)
		buf_printf(error, "%s: media.port_max: expected a range with room for a call",
			   config->path);
	return err;
}

static void use_certificate(struct server *server)
{
	transports_set_tls(stack_transports(server->context.stack), server->context.keys.tls);
	certificate_watch_set(&server->context.certificate, server->context.keys.tls);
}

static int start_sip(struct server *server, struct buf *error)
{
	struct buf cause = { 0 };
	struct stack_settings settings =
		listeners_stack_settings(&server->context.config.sip, &server->descriptors);
	int err = stack_new(&server->context.stack, server->context.loop, &settings, &stack_handler,
			    server);

	if (err)
		return err;
	use_certificate(server);
	err = listeners_open(server->context.stack, &server->context.config.sip, &cause);
	if (cause.len)
		buf_printf(error, "%s: %s", server->context.config.path, buf_text(&cause));
	buf_free(&cause);
	if (!err)
		err = route_names_new(&server->route_names, server->context.stack,
				      server->context.mailbox, &server->context.config.sip, trusts,
				      server);
	if (!err)
		err = next_hops_new(&server->context.next_hops, server->context.stack,
				    server->context.mailbox, &server->context.config.sip,
				    on_next_hops_resolved, server);
	return err ? err : next_hops_configure(server->context.next_hops, &server->context.config);
}

static void on_device_moved(void *owner, const char *mcptt_id, const struct hop *from,
			    const struct hop *to)
{
	struct server *server = owner;

	calls_follow_device(server->calls, mcptt_id, from, to);
	notifier_follow_device(group_service_notifier(server->groups), mcptt_id, from, to);
}

static void on_affiliated(void *owner, const struct affiliation_event *event)
{
	struct server *server = owner;

	if (event->is_local)
		alerts_send_outstanding(server->alerts, event->group_id, event->mcptt_id);
	group_calls_on_affiliated(server->calls, event->group_id, event->mcptt_id);
}

static bool is_in_group_call(void *owner, const char *group_id, const char *user)
{
	const struct server *server = owner;

	return group_calls_include(server->calls, group_id, user);
}

static void on_group_state_changed(void *owner, const char *group_id,
				   const struct emergency_change *change)
{
	const struct server *server = owner;

	group_calls_on_state_changed(server->calls, group_id, change);
}

static void on_private_alert_cancelled(void *owner, const struct emergency_change *change)
{
	struct server *server = owner;

	calls_cancel_alert(server->calls, change->alerting_user, change->target, change->user);
}

static void on_last_call_gone(void *owner)
{
	struct server *server = owner;

	if (server->context.state >= SERVER_DRAINING)
		loop_stop(server->context.loop);
}

static bool refuses_call(void *owner, const struct message *invite, struct content *refusal)
{
	struct server *server = owner;

	return calls_shed_invite(server->calls, invite, refusal);
}

static void on_deaffiliated(void *owner, const struct affiliation_event *event)
{
	const struct server *server = owner;

	group_calls_on_deaffiliated(server->calls, event->group_id, event->mcptt_id);
	partner_group_calls_on_deaffiliated(server->calls, event->group_id, event->mcptt_id);
}

static int start_services(struct server *server)
{
	server->shedding = (struct shedding){ .context = &server->context,
					      .refuses_call = refuses_call,
					      .owner = server };

	int err = digest_new(&server->context.digest, server->context.config.domain);

	if (!err)
		err = registrar_new(&server->registrar, &server->context,
				    (struct device_watcher){ on_device_moved, server });
	if (!err)
		err = group_service_new(
			&server->groups, &server->context,
			(struct affiliation_handler){ .affiliated = on_affiliated,
						      .deaffiliated = on_deaffiliated,
						      .owner = server });
	if (!err)
		err = alerts_new(&server->alerts, &server->context,
				 (struct alerts_handler){ .is_in_call = is_in_group_call,
							  .group_changed = on_group_state_changed,
							  .private_alert_cancelled =
								  on_private_alert_cancelled,
							  .owner = server });
	if (!err)
		err = calls_new(&server->calls, &server->context, server->alerts, call_types,
				on_last_call_gone, server);
	if (err)
		return err;

	struct notifier *notifier = group_service_notifier(server->groups);

	notifier_add_package(notifier, &conference_package, server->calls);
	calls_set_notifier(server->calls, notifier);
	return 0;
}

int server_start(struct server *server, void (*ready)(struct server *server), struct buf *error)
{
	server->ready = ready;
	server->context.started_ms = clock_mono_ms();
	descriptor_budget_init(&server->descriptors);

	int err = server_keys_load(&server->context.keys, &server->context.config, error);

	if (!err)
		err = overload_new(&server->context.overload);
	if (!err)
		err = start_loop(server);
	if (!err)
		err = open_store(server, error);
	if (!err)
		err = start_sip(server, error);
	if (!err)
		err = start_media(server, error);
	if (!err)
		err = start_services(server);
	if (err) {
		if (!error->len)
			buf_printf(error, "cannot start: %s", strerror(err));
		if (err == EADDRNOTAVAIL && config_has_cluster(&server->context.config))
			buf_add_text(error, "; a standby needs net.ipv4.ip_nonlocal_bind=1");
	}
	return err;
}

void server_begin_run(struct server *server)
{
	registrar_apply_policy(server->registrar);
	calls_restore(server->calls);
	timer_start(&server->tick, 0);
}

void server_free(struct server *server)
{
	timer_destroy(&server->tick);
	registrar_free(server->registrar);
	calls_close(server->calls);
	group_service_free(server->groups);
	server->groups = NULL;
	alerts_free(server->alerts);
	if (server->context.media)
		media_free(server->context.media);
	route_names_free(server->route_names);
	server->route_names = NULL;
	next_hops_free(server->context.next_hops);
	server->context.next_hops = NULL;
	if (server->context.mailbox)
		mailbox_deliver(server->context.mailbox);
	calls_free(server->calls);
	stack_free(server->context.stack);
	if (server->context.db)
		db_close(server->context.db);
	if (server->context.digest)
		digest_free(server->context.digest);
	overload_free(server->context.overload);
	tracing_free(&server->context);
	watch_stop(&server->mail);
	mailbox_free(server->context.mailbox);
	loop_free(server->context.loop);
	server_keys_free(&server->context.keys);
	config_free(&server->context.config);
}

static int apply(void *owner, struct config *next, struct server_keys *keys)
{
	struct server *server = owner;

	config_free(&server->context.config);
	server_keys_free(&server->context.keys);
	server->context.config = *next;
	server->context.keys = *keys;
	*next = (struct config){ 0 };
	*keys = (struct server_keys){ 0 };
	use_certificate(server);
	log_set_level(server->context.config.log.level);
	log_set_format(server->context.config.log.format);
	registrar_apply_policy(server->registrar);
	group_service_review(server->groups);
	return next_hops_configure(server->context.next_hops, &server->context.config);
}

static void drain(void *owner)
{
	struct server *server = owner;

	if (server->context.state >= SERVER_DRAINING)
		return;
	server->context.state = SERVER_DRAINING;
	log_event(LEVEL_NOTICE, "draining", LOG_INT("calls", calls_stats(server->calls)->live));
	if (calls_are_gone(server->calls))
		on_last_call_gone(server);
}

struct services server_services(struct server *server)
{
	return (struct services){ .context = &server->context,
				  .calls = server->calls,
				  .alerts = server->alerts,
				  .registrar = server->registrar,
				  .groups = server->groups,
				  .drain = drain,
				  .apply = apply,
				  .owner = server };
}

void server_stop(struct server *server)
{
	if (server->context.state == SERVER_STOPPING)
		return;
	server->context.state = SERVER_STOPPING;
	log_event(LEVEL_NOTICE, "stopping", LOG_INT("calls", calls_stats(server->calls)->live));
	calls_end_all(server->calls);
	if (calls_are_gone(server->calls))
		on_last_call_gone(server);
}
