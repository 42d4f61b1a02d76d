/* Affiliation as a service of the server: its requests, its events and its subscriptions. */
#ifndef SERVER_GROUP_SERVICE_H
#define SERVER_GROUP_SERVICE_H

#include "server/group/affiliation.h"
#include "server/group/notifier.h"

struct group_service;

int group_service_new(struct group_service **servicep, struct context *context,
		      struct affiliation_handler handler);
/* Before the stack and the store are freed. Takes NULL. */
void group_service_free(struct group_service *service);

/* It serves the presence package, and takes others. */
struct notifier *group_service_notifier(const struct group_service *service);

/* Both for the presence event. */
void group_service_take_publish(struct group_service *service, struct request *request);
void group_service_take_notify(struct group_service *service, struct request *request);

/* About once a second, once the calls have been restored. */
void group_service_tick(struct group_service *service);
/* The users, the groups or the partners have changed. */
void group_service_review(struct group_service *service);

/* Appends the affiliated users: all with NULL, else this user or this group's. 0 or ENOMEM. */
int group_service_list_users(const struct group_service *service, const char *id,
			     struct text_list *users);
/* Pairs of a user and a group. */
size_t group_service_affiliation_count(const struct group_service *service);

#endif
