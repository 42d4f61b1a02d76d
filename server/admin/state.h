/* What the commands and the metrics share. Private to server/admin. */
#ifndef SERVER_ADMIN_STATE_H
#define SERVER_ADMIN_STATE_H

#include <pthread.h>
#include <stdatomic.h>

#include "server/admin/health.h"
#include "server/admin/services.h"

/* Written by reload.c. */
struct reloads {
	_Atomic bool waiting; /* one that a signal asked for has not read the files yet */
	_Atomic uint64_t done;
	_Atomic uint64_t failed;
	bool users_file_refused; /* at start-up, and no reload has succeeded since */
};

struct admin_state {
	struct services services;
	struct health health;
	struct reloads reloads;
	_Atomic bool ready;
	_Atomic bool stopping;
	/* Held by a task that reloads or edits users, which may then read the configuration. */
	pthread_mutex_t changing;
};

#endif
