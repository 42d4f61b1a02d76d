"""SIP on a stream: framing, and peers that are slow, idle, deaf or too many."""
import time

from harness import eventually


def test_messages_may_be_split_and_joined_on_a_stream(lab, server):
    endpoint = lab.endpoint(server, "tcp")
    requests = [bytes(endpoint.build("OPTIONS", server.service_uri)) for _ in range(201)]
    for start in range(0, len(requests[0]), 7):
        endpoint.flow().send(requests[0][start:start + 7])
        time.sleep(0.001)
    endpoint.flow().send(b"".join(requests[1:]))
    assert [endpoint.expect_stray().status for _ in requests] == [200] * len(requests)


def test_a_peer_that_never_reads_delays_nobody(lab, server, ana, ben):
    deaf = lab.endpoint(server, "tcp")
    connection = deaf.flow()
    lab.reactor.forget(connection.socket)
    request = bytes(deaf.build("OPTIONS", server.service_uri, {"Call-ID": "x" * 20000}))
    connection.send(request * 500)
    a, b = ana.call(ben)
    a.speak_to(b)


def test_a_flood_of_connections_ends_without_harm(lab):
    server = lab.daemon(wrapper=["prlimit", "--nofile=100:100"])
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben")
    a, b = ana.call(ben)
    flood = lab.endpoint(server, "tcp")
    connections = [flood.flow(fresh=True) for _ in range(110)]
    a.speak_to(b)
    a.hang_up(b)
    for connection in connections:
        connection.close()
    eventually(lambda: server.descriptors() < 50, "the descriptors to be closed")
    lab.handset(server, "cat", transport="tcp").call(ben)
