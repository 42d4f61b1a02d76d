/* The metrics. Every label comes from a fixed table or from the configuration. */
#include "server/admin/metrics.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "db/db.h"
#include "db/declarations.h"
#include "floor/media/media.h"
#include "lib/base/clock.h"
#include "server/access/registrar.h"
#include "server/alert/alerts.h"
#include "server/call/calls.h"
#include "server/group/service.h"
#include "server/sip/next_hops.h"

#define US_PER_S 1e6

/* The family that samples are being added to. */
struct page {
	struct buf *out;
	const char *name;
};

static void family(struct page *page, const char *type, const char *name, const char *help)
{
	page->name = name;
	buf_printf(page->out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void counter(struct page *page, const char *name, uint64_t value, const char *help)
{
	family(page, "counter", name, help);
	buf_printf(page->out, "%s %" PRIu64 "\n", name, value);
}

static void gauge(struct page *page, const char *name, uint64_t value, const char *help)
{
	family(page, "gauge", name, help);
	buf_printf(page->out, "%s %" PRIu64 "\n", name, value);
}

static void sample(struct page *page, const char *label, const char *text, uint64_t value)
{
	buf_printf(page->out, "%s{%s=\"", page->name, label);
	for (; *text; text++) {
		if (strchr("\"\\\n", *text))
			buf_add_text(page->out, "\\");
		buf_add(page->out, *text == '\n' ? "n" : text, 1);
	}
	buf_printf(page->out, "\"} %" PRIu64 "\n", value);
}

static void samples(struct page *page, const char *label, const char *const *texts,
		    const uint64_t *values, size_t count)
{
	for (size_t i = 0; i < count; i++)
		sample(page, label, texts[i], values[i]);
}

static void histogram(struct page *page, const char *name, const struct histogram *times,
		      const char *help)
{
	uint64_t count = 0;

	family(page, "histogram", name, help);
	for (size_t i = 0; i < HISTOGRAM_BOUNDS; i++) {
		count += times->counts[i];
		buf_printf(page->out, "%s_bucket{le=\"%g\"} %" PRIu64 "\n", name,
			   (double)histogram_bounds_us[i] / US_PER_S, count);
	}
	count += times->counts[HISTOGRAM_BOUNDS];
	buf_printf(page->out, "%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", name, count);
	buf_printf(page->out, "%s_sum %.6f\n", name, (double)times->sum_us / US_PER_S);
	buf_printf(page->out, "%s_count %" PRIu64 "\n", name, count);
}

static void write_call_results(struct page *page, const struct call_stats *calls)
{
	counter(page, "mcpttd_calls_established_total", calls->established,
		"Calls that were answered.");
	family(page, "counter", "mcpttd_calls_refused_total",
	       "Calls that were not established, by SIP status and warning code (0 for none).");
	for (size_t i = 0; i < calls->refusal_kinds; i++)
		buf_printf(page->out, "%s{status=\"%d\",warning=\"%d\"} %" PRIu64 "\n", page->name,
			   calls->refused[i].status, calls->refused[i].warning,
			   calls->refused[i].count);
	family(page, "counter", "mcpttd_calls_ended_total",
	       "Established calls that ended, by who ended them and why.");
	for (enum ended_by by = 0; by < ENDED_BY_COUNT; by++) {
		for (enum end_reason reason = 0; reason < END_REASON_COUNT; reason++) {
			/* The usual pairs start at 0, so that a rate sees their first call. */
			if (calls->ended[by][reason] ||
			    (by == ENDED_BY_SERVER) != (reason == END_HANG_UP))
				buf_printf(page->out,
					   "%s{ended_by=\"%s\",reason=\"%s\"} %" PRIu64 "\n",
					   page->name, ended_by_names[by], end_reason_name(reason),
					   calls->ended[by][reason]);
		}
	}
}

static void write_emergencies(struct page *page, const struct call_stats *calls,
			      const struct alert_stats *alerts)
{
	counter(page, "mcpttd_emergencies_started_total",
		calls->emergencies_started + alerts->declared[DECLARED_EMERGENCY],
		"Emergencies that were started.");
	counter(page, "mcpttd_emergencies_cancelled_total",
		calls->emergencies_cancelled + alerts->cancelled[DECLARED_EMERGENCY],
		"Emergencies that were cancelled.");
	counter(page, "mcpttd_imminent_perils_started_total",
		alerts->declared[DECLARED_IMMINENT_PERIL], "Imminent perils that were declared.");
	counter(page, "mcpttd_imminent_perils_cancelled_total",
		alerts->cancelled[DECLARED_IMMINENT_PERIL], "Imminent perils that ended.");
	counter(page, "mcpttd_alerts_raised_total", alerts->declared[DECLARED_ALERT],
		"Alerts that were raised by MESSAGE or in a group call.");
	counter(page, "mcpttd_alerts_cancelled_total", alerts->cancelled[DECLARED_ALERT],
		"Such alerts that were cancelled.");
	family(page, "counter", "mcpttd_alert_messages_total",
	       "MESSAGEs that told somebody of an alert, emergency or imminent peril.");
	sample(page, "result", "delivered", alerts->messages_delivered);
	sample(page, "result", "failed", alerts->messages_failed);
}

static void write_calls(struct page *page, const struct admin_state *admin)
{
	const struct call_stats *calls = calls_stats(admin->services.calls);

	gauge(page, "mcpttd_calls", calls->live, "Calls being set up, or established.");
	gauge(page, "mcpttd_group_calls", calls->live_in_groups,
	      "Those of them that are of groups.");
	gauge(page, "mcpttd_legs", calls->legs, "Legs of all calls: two for a private call.");
	gauge(page, "mcpttd_call_capacity", media_capacity(admin->services.context->media),
	      "Calls that ports, descriptors and max_calls allow.");
	write_call_results(page, calls);
	counter(page, "mcpttd_calls_restored_total", calls->restored,
		"Calls taken over from an earlier process or another node.");
	histogram(page, "mcpttd_call_setup_seconds", &calls->setup_time,
		  "Time from the caller's INVITE to its 200, ringing included.");
	write_emergencies(page, calls, alerts_stats(admin->services.alerts));
}

static void write_media(struct page *page, const struct admin_state *admin)
{
	struct media_stats media;

	media_stats(admin->services.context->media, &media);
	family(page, "counter", "mcpttd_floor_events_total", "Floor control events.");
	samples(page, "event", floor_stat_names, media.floor_events, FLOOR_STAT_COUNT);
	histogram(page, "mcpttd_floor_grant_seconds", &media.grant_time,
		  "Time from waking for a Floor Request to sending Floor Granted.");
	family(page, "counter", "mcpttd_packets_relayed_total", "Media packets passed on.");
	samples(page, "channel", media_channel_names, media.relayed, MEDIA_CHANNELS);
	family(page, "counter", "mcpttd_packets_dropped_total", "Media packets dropped.");
	samples(page, "reason", media_drop_names, media.dropped, MEDIA_DROP_COUNT);
	gauge(page, "mcpttd_media_ports", media.ports_total, "Ports in the media range.");
	gauge(page, "mcpttd_media_ports_free", media.ports_free, "Media ports that no call has.");
}

static void write_refused_registrations(struct page *page, const uint64_t *counts)
{
	family(page, "counter", "mcpttd_registrations_refused_total",
	       "Registrations that were refused, or accepted from the SIP core without service.");
	for (enum refusal_cause cause = 0; cause < REFUSAL_CAUSE_COUNT; cause++) {
		if (counts[cause])
			sample(page, "reason", refusal_cause_names[cause], counts[cause]);
	}
}

static void write_store(struct page *page, const struct admin_state *admin)
{
	struct db_stats store;

	db_get_stats(admin->services.context->db, &store);
	gauge(page, "mcpttd_users", store.users, "User profiles.");
	gauge(page, "mcpttd_groups", store.groups, "Groups.");
	gauge(page, "mcpttd_users_file_not_loaded", admin->reloads.users_file_refused,
	      "1 while the stored users are served because the start refused the users file or the "
	      "groups file.");
	gauge(page, "mcpttd_registrations", store.bindings, "Registered devices.");
	gauge(page, "mcpttd_registrations_dormant", store.dormant_bindings,
	      "Registered devices that no enabled profile allows.");
	write_refused_registrations(page, registrar_refusals(admin->services.registrar));
	gauge(page, "mcpttd_emergencies", db_count_users_in_emergency(admin->services.context->db),
	      "Users in an emergency, or with an alert.");
	gauge(page, "mcpttd_standby", store.standby,
	      "1 while this node of a cluster does not have its address.");
	gauge(page, "mcpttd_store_unwritten_records", store.unwritten,
	      "Records that wait to be written.");
	counter(page, "mcpttd_store_commits_total", store.commits, "Batches written to the store.");
	family(page, "counter", "mcpttd_store_errors_total",
	       "Failed reads and writes, and answers sent before their change was stored (sync).");
	sample(page, "operation", "read", store.read_errors);
	sample(page, "operation", "write", store.write_errors);
	sample(page, "operation", "sync", store.sync_errors);
}

static void write_affiliations(struct page *page, const struct group_service *groups)
{
	gauge(page, "mcpttd_affiliations", group_service_affiliation_count(groups),
	      "Pairs of a user and a group that the user is affiliated to.");
	gauge(page, "mcpttd_subscriptions", notifier_count(group_service_notifier(groups)),
	      "Subscriptions that this node serves.");
}

static void add_next_hop(void *page, const char *uri, bool up)
{
	sample(page, "uri", uri, up);
}

static void write_server(struct page *page, const struct admin_state *admin)
{
	const struct context *context = admin->services.context;

	family(page, "gauge", "mcpttd_build_info", "The running version.");
	sample(page, "version", MCPTT_VERSION, 1);
	gauge(page, "mcpttd_uptime_seconds",
	      (uint64_t)(clock_mono_ms() - context->started_ms) / 1000,
	      "Time since this program started.");
	gauge(page, "mcpttd_draining", context->state == SERVER_DRAINING,
	      "1 while new ordinary calls are refused before a stop.");
	family(page, "gauge", "mcpttd_healthy", "1 for each part that works, as in /healthz.");
	for (enum health_part part = 0; part < health_part_count(&admin->health); part++) {
		bool healthy;

		health_of(&admin->health, part, &healthy);
		sample(page, "part", health_part_names[part], healthy);
	}
	family(page, "gauge", "mcpttd_tls_certificate_expiry_timestamp_seconds",
	       "When the TLS certificate, or one of its chain, expires.");
	if (context->certificate.expiry_ms)
		buf_printf(page->out, "%s %" PRId64 "\n", page->name,
			   context->certificate.expiry_ms / 1000);
	family(page, "gauge", "mcpttd_next_hop_up", "1 for each configured next hop that answers.");
	next_hops_list(context->next_hops, add_next_hop, page);
	family(page, "counter", "mcpttd_reloads_total", "Reloads.");
	sample(page, "result", "done", admin->reloads.done);
	sample(page, "result", "failed", admin->reloads.failed);
	counter(page, "mcpttd_log_lines_dropped_total", log_lines_dropped(),
		"Log lines lost to a slow reader or a failed write.");
}

void metrics_write(const struct admin_state *admin, struct buf *out)
{
	struct page page = { .out = out };

	write_server(&page, admin);
	write_calls(&page, admin);
	write_media(&page, admin);
	write_store(&page, admin);
	write_affiliations(&page, admin->services.groups);
}

void metrics_write_process(struct buf *out)
{
	struct page page = { .out = out };
	FILE *statm = fopen("/proc/self/statm", "re");
	struct timespec cpu = { 0 };
	char sizes[128];

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &cpu);
	family(&page, "counter", "process_cpu_seconds_total", "User and system CPU time.");
	buf_printf(out, "%s %lld.%06ld\n", page.name, (long long)cpu.tv_sec, cpu.tv_nsec / 1000);
	if (!statm)
		return;
	/* The second number is the resident pages. */
	if (fgets(sizes, sizeof(sizes), statm))
		gauge(&page, "process_resident_memory_bytes",
		      strtoull(sizes + strcspn(sizes, " "), NULL, 10) *
			      (uint64_t)sysconf(_SC_PAGESIZE),
		      "Resident memory.");
	fclose(statm);
}
