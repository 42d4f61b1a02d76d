#include "lib/base/mailbox.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct mailbox {
	pthread_mutex_t lock;
	struct mailbox_message *first;
	struct mailbox_message **last;
	int fd;
};

int mailbox_new(struct mailbox **mailboxp)
{
	struct mailbox *mailbox = calloc(1, sizeof(*mailbox));

	if (!mailbox)
		return ENOMEM;
	mailbox->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (mailbox->fd < 0) {
		int err = errno;

		free(mailbox);
		return err;
	}
	pthread_mutex_init(&mailbox->lock, NULL);
	mailbox->last = &mailbox->first;
	*mailboxp = mailbox;
	return 0;
}

void mailbox_free(struct mailbox *mailbox)
{
	if (!mailbox)
		return;
	while (mailbox_deliver(mailbox) > 0)
		;
	close(mailbox->fd);
	pthread_mutex_destroy(&mailbox->lock);
	free(mailbox);
}

int mailbox_fd(const struct mailbox *mailbox)
{
	return mailbox->fd;
}

void mailbox_post(struct mailbox *mailbox, struct mailbox_message *message)
{
	int wake_fd = -1;

	message->next = NULL;
	pthread_mutex_lock(&mailbox->lock);
	if (!mailbox->first)
		wake_fd = mailbox->fd;
	*mailbox->last = message;
	mailbox->last = &message->next;
	pthread_mutex_unlock(&mailbox->lock);
	if (wake_fd >= 0)
		eventfd_write(wake_fd, 1);
}

size_t mailbox_deliver(struct mailbox *mailbox)
{
	eventfd_t wakeups;
	size_t count = 0;

	/* Cleared before the list is taken, so that a message posted in between wakes us again. */
	eventfd_read(mailbox->fd, &wakeups);
	pthread_mutex_lock(&mailbox->lock);
	struct mailbox_message *message = mailbox->first;

	mailbox->first = NULL;
	mailbox->last = &mailbox->first;
	pthread_mutex_unlock(&mailbox->lock);

	for (struct mailbox_message *next; message; message = next, count++) {
		next = message->next;
		message->deliver(message);
	}
	return count;
}
