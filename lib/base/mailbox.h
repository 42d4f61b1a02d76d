/*
 * How threads talk. Any thread posts a message; the thread that owns the mailbox watches its
 * descriptor and delivers the messages in order. A message is embedded in the sender's own struct,
 * so posting cannot fail, and belongs to the receiver from then on.
 */
#ifndef LIB_BASE_MAILBOX_H
#define LIB_BASE_MAILBOX_H

#include <stddef.h>

struct mailbox;

struct mailbox_message {
	struct mailbox_message *next;
	void (*deliver)(
		struct mailbox_message *message); /* runs on the owner's thread; may free it */
};

int mailbox_new(struct mailbox **mailboxp);
/* Delivers what is still waiting, so that nothing leaks. No one may post any more. */
void mailbox_free(struct mailbox *mailbox);

/* Readable while messages wait. */
int mailbox_fd(const struct mailbox *mailbox);

void mailbox_post(struct mailbox *mailbox, struct mailbox_message *message);
/* Delivers the messages that wait now, and returns how many. Never blocks. */
size_t mailbox_deliver(struct mailbox *mailbox);

#endif
