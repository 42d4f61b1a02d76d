/*
 * The control socket between mcpttctl and mcpttd. Each side writes one JSON object and then ends
 * its half of the stream. A request is {"command": NAME, ...}, and its reply {"result": ...} or
 * {"error": TEXT}. Functions return 0 or an errno value.
 */
#ifndef LIB_CONTROL_SOCKET_H
#define LIB_CONTROL_SOCKET_H

#include <jansson.h>

#define CONTROL_SOCKET_DEFAULT "mcpttd.sock"

/*
 * Takes the place of "command" in a request with "dry_run" or "merge". A server that predates those
 * then refuses the request, where it would have passed over them and changed what it should not.
 */
#define CONTROL_COMMAND_WITH_OPTIONS "command_with_options"

/* As bind and connect, but the path may be longer than a sockaddr_un holds. */
int control_bind(int fd, const char *path);
int control_connect(int fd, const char *path);

/* How long connecting, sending and receiving wait for progress. After it: ETIMEDOUT. */
int control_set_timeout(int fd, unsigned seconds);

int control_send(int fd, const json_t *message);
/* ENODATA: the peer sent nothing. EPROTO: not a JSON object. EMSGSIZE: over 1 GB. */
int control_receive(int fd, json_t **messagep);

/* A JSON string of any bytes, with U+FFFD for those that are not UTF-8. JSON null for NULL. */
json_t *control_text(const char *text);

#endif
