/* How the registrar tells of a device whose address has changed. */
#ifndef SERVER_ACCESS_DEVICE_WATCHER_H
#define SERVER_ACCESS_DEVICE_WATCHER_H

struct hop;

struct device_watcher {
	/* A user's device has registered directly from another address, or on a new connection. */
	void (*moved)(void *owner, const char *mcptt_id, const struct hop *from,
		      const struct hop *to);
	void *owner;
};

#endif
