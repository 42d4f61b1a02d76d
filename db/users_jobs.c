/* Runs changes of users and groups on a worker, and makes the bindings follow. */
#include "db/users.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "db/dormancy.h"
#include "db/internal.h"
#include "db/profiles/read.h"
#include "db/profiles/read_groups.h"
#include "db/profiles/write.h"
#include "db/users_plan/plan.h"
#include "lib/base/text.h"
#include "lib/base/worker.h"

#define MAX_WAITING 64
#define PRUNE_AT_ONCE 1000
#define BUSY_TIMEOUT_MS 20
#define BUSY_TRIES 20
#define BUSY_RETRY_US 80000

struct user_jobs {
	struct db *db;
	struct worker *worker;
	struct sql *sql; /* the worker's, once it has a job */
	bool stopping;
	_Atomic uint64_t user_count;

	struct group_set *groups;
	int64_t groups_generation; /* the worker's: that of the groups which it read last */
	_Atomic uint64_t group_count;

	/* Retired rows say whose bindings to review, so they stay until the outcome is stored. */
	struct db_waiter bindings_stored;
	int64_t pruned_generation;
};

struct user_job {
	struct job job;
	struct db *db;
	db_users_done *done;
	void *argument;

	const struct users_change *change;
	char *mcptt_id; /* to read */
	struct profile_list profiles;

	int err;
	struct buf error;
	struct users_losses losses;
	size_t followed; /* of the losses */
	bool changes_users;
	struct dormancy_review review;
	struct text_list changed_groups;
	struct group_set *groups; /* new ones, to put in force; or old ones, to free */
};

static struct user_job *job_new(struct db *db, db_users_done *done, void *argument)
{
	struct user_job *job = calloc(1, sizeof(*job));

	if (job)
		*job = (struct user_job){ .db = db, .done = done, .argument = argument };
	return job;
}

static void job_free(struct user_job *job)
{
	profile_list_free(&job->profiles);
	text_list_free(&job->losses.removed);
	text_list_free(&job->losses.narrowed);
	text_list_free(&job->changed_groups);
	group_set_free(job->groups);
	buf_free(&job->error);
	free(job->mcptt_id);
	free(job);
}

static struct user_job *job_of(struct job *job)
{
	return CONTAINER_OF(job, struct user_job, job);
}

static int submit(struct user_job *job, void (*run)(struct job *), void (*done)(struct job *))
{
	struct worker *worker = job->db->user_jobs->worker;
	int err;

	job->job.run = run;
	job->job.done = done;
	if ((err = worker ? worker_submit(worker, &job->job) : EAGAIN) != 0)
		job_free(job);
	return err;
}

static void run_purge(struct job *base)
{
	struct user_job *job = job_of(base);

	/* What a failure leaves is out of sight, and goes with the next change or start. */
	users_purge(job->db->file, job->db->user_jobs->sql, job->losses.generation);
}

static void end_quietly(struct job *base)
{
	job_free(job_of(base));
}

static void start_purge(struct db_waiter *waiter, int err)
{
	struct user_jobs *jobs = CONTAINER_OF(waiter, struct user_jobs, bindings_stored);
	struct user_job *job;

	if (err == ETIMEDOUT) {
		sync_wait(&jobs->db->sync, waiter, start_purge);
	} else if (!err && (job = job_new(jobs->db, NULL, NULL))) {
		job->losses.generation = jobs->pruned_generation;
		submit(job, run_purge, end_quietly);
	}
}

/* Takes the next few users, and returns true when none is left. */
static bool follow_losses(struct user_job *job)
{
	const struct users_losses *losses = &job->losses;
	size_t removed = losses->removed.count;
	struct db *db = job->db;

	for (size_t count = 0; job->followed < removed + losses->narrowed.count; job->followed++) {
		size_t at = job->followed;

		/* At start-up and at the end there is no loop to come back from. */
		if (count++ == PRUNE_AT_ONCE && job->job.done && !db->user_jobs->stopping)
			return false;
		dormancy_review_user(db, at < removed ? losses->removed.items[at]
						      : losses->narrowed.items[at - removed]);
	}
	while (job->changes_users && !dormancy_review_some(db, &job->review)) {
		if (job->job.done && !db->user_jobs->stopping)
			return false;
	}
	if (losses->has_old_rows && !db->user_jobs->stopping) {
		db->user_jobs->pruned_generation = losses->generation;
		sync_wait(&db->sync, &db->user_jobs->bindings_stored, start_purge);
	}
	return true;
}

static void read_outcome(struct user_job *job)
{
	struct db *db = job->db;
	struct sql *sql = db->user_jobs->sql;

	db->user_jobs->user_count = (uint64_t)sql_run(sql, "SELECT user_count FROM state", NULL);
	users_read_losses(sql, &job->losses);
	job->changes_users = true;
	if (job->change)
		groups_read_changed(sql, db->user_jobs->groups_generation, &job->changed_groups);
	if (!job->change || job->changed_groups.count)
		job->groups = groups_read_all(sql);
	if ((job->err = file_finish(db->file, sql, &job->error)) == 0)
		db->user_jobs->groups_generation = job->losses.generation;
}

static void run_free_groups(struct job *base)
{
	group_set_free(job_of(base)->groups);
	job_of(base)->groups = NULL;
}

/* Freeing a million members would hold up the calls, so the worker does that. */
static void replace_groups(struct user_job *job)
{
	struct user_jobs *jobs = job->db->user_jobs;
	struct group_set *old = jobs->groups;
	struct user_job *freeing = old && job->job.done ? job_new(job->db, NULL, NULL) : NULL;

	jobs->groups = job->groups;
	jobs->group_count = group_set_list(jobs->groups)->count;
	job->groups = NULL;
	if (freeing) {
		freeing->groups = old;
		submit(freeing, run_free_groups, end_quietly);
	} else {
		group_set_free(old);
	}
}

static void run_change(struct job *base)
{
	struct user_job *job = job_of(base);

	/* Waiting for another process is done here, between transactions, where it holds up no
	 * call. */
	for (int i = 1;; i++) {
		job->err = users_write(job->db->file, job->db->user_jobs->sql, job->change,
				       &job->error);
		if (job->err != EBUSY || i == BUSY_TRIES)
			break;
		buf_free(&job->error);
		usleep(BUSY_RETRY_US);
	}
	if (!job->err)
		read_outcome(job);
}

static void end_job(struct job *base)
{
	struct user_job *job = job_of(base);
	struct db_users_result result = { .err = job->err,
					  .error = buf_text(&job->error),
					  .removed = &job->losses.removed,
					  .changed_groups = &job->changed_groups,
					  .profiles = &job->profiles };

	if (!job->err && job->groups)
		replace_groups(job);
	/* The message goes round again, and calls are served in between. */
	if (!job->err && !follow_losses(job)) {
		mailbox_post(job->db->mailbox, &base->message);
		return;
	}
	if (job->done)
		job->done(job->argument, &result);
	job_free(job);
}

int db_users_apply(struct db *db, const struct db_users_plan *plan, db_users_done *done,
		   void *argument)
{
	struct user_job *job = job_new(db, done, argument);

	if (!job)
		return ENOMEM;
	job->change = users_plan_change(plan);
	return submit(job, run_change, end_job);
}

static void run_read(struct job *base)
{
	struct user_job *job = job_of(base);
	struct sql *sql = job->db->user_jobs->sql;

	users_read_profiles(sql, job->mcptt_id, &job->profiles);
	job->err = file_finish(job->db->file, sql, &job->error);
	if (!job->err && job->mcptt_id && !job->profiles.count) {
		buf_printf(&job->error, "%s: no such user", job->mcptt_id);
		job->err = ENOENT;
	}
}

int db_users_read(struct db *db, const char *mcptt_id, db_users_done *done, void *argument)
{
	struct user_job *job = job_new(db, done, argument);

	if (job && text_replace(&job->mcptt_id, mcptt_id) != 0) {
		job_free(job);
		return ENOMEM;
	}
	return job ? submit(job, run_read, end_job) : ENOMEM;
}

/* At start-up, when the worker has had no job yet. */
static int end_here(struct user_job *job, struct buf *error)
{
	int err = job->err;

	buf_add_text(error, buf_text(&job->error));
	end_job(&job->job);
	return err;
}

int db_users_apply_now(struct db *db, const struct db_users_plan *plan, struct buf *error)
{
	struct user_job *job = job_new(db, NULL, NULL);

	if (!job)
		return ENOMEM;
	job->change = users_plan_change(plan);
	run_change(&job->job);
	return end_here(job, error);
}

int user_jobs_start(struct user_jobs **jobsp, struct db *db, struct buf *error)
{
	struct user_jobs *jobs = calloc(1, sizeof(*jobs));
	struct user_job *job;
	int err;

	if (!(*jobsp = jobs))
		return ENOMEM;
	jobs->db = db;
	if ((err = file_connect(db->file, &jobs->sql, BUSY_TIMEOUT_MS, error)) != 0 ||
	    (err = worker_new(&jobs->worker, "db-users", MAX_WAITING, db->mailbox)) != 0)
		return err;
	if (!(job = job_new(db, NULL, NULL)))
		return ENOMEM;
	users_warn_of_other_realm(db);
	read_outcome(job);
	return end_here(job, error);
}

void user_jobs_stop(struct user_jobs *jobs)
{
	if (!jobs)
		return;
	jobs->stopping = true;
	if (jobs->worker)
		worker_free(jobs->worker);
	jobs->worker = NULL;
}

void user_jobs_free(struct user_jobs *jobs)
{
	if (!jobs)
		return;
	sql_close(jobs->sql);
	group_set_free(jobs->groups);
	free(jobs);
}

uint64_t user_jobs_user_count(const struct user_jobs *jobs)
{
	return jobs->user_count;
}

uint64_t user_jobs_group_count(const struct user_jobs *jobs)
{
	return jobs->group_count;
}

const struct group_set *user_jobs_groups(const struct user_jobs *jobs)
{
	return jobs->groups;
}
