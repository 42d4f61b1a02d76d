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


def test_a_half_sent_message_is_timed_out_and_delays_nobody(lab):
    server, ana, ben = lab.pair({"sip": {"tcp_message_timeout_s": 0.5}})
    before = server.descriptors()
    slow = lab.endpoint(server, "tcp")
    request = bytes(ana.build_invite(ben, ana.media()))
    connections = [slow.flow(fresh=True) for _ in range(3)]
    for connection, length in zip(connections, (10, 300, len(request) - 1)):
        connection.send(request[:length])
    a, b = ana.call(ben)
    a.hang_up(b)
    for connection in connections:
        connection.wait_closed()
    eventually(lambda: server.descriptors() == before, "the descriptors to be closed")


def test_a_message_sent_octet_by_octet_is_timed_out(lab):
    connection = lab.endpoint(lab.daemon({"sip": {"tcp_message_timeout_s": 0.5}}), "tcp").flow()
    connection.send(b"OPTIONS sip:mcptt@mcptt.example.org SIP/2.0\r\nSubject: ")
    eventually(lambda: connection.send(b"x") or connection.closed, "the close", interval=0.1)


def test_an_idle_connection_is_closed_and_keep_alives_hold_one_open(lab):
    """RFC 5626 3.5.1."""
    endpoint = lab.endpoint(lab.daemon({"sip": {"tcp_idle_s": 1}}), "tcp")
    kept = endpoint.flow()
    endpoint.barrier()
    mute, used = endpoint.flow(fresh=True), endpoint.flow(fresh=True)
    endpoint.send(endpoint.build("OPTIONS", "sip:mcptt@mcptt.example.org"), used).expect(200)
    eventually(lambda: kept.send(b"\r\n\r\n") or (mute.closed and used.closed),
               "the idle connections to be closed", interval=0.1)
    assert endpoint.barrier().flow is kept
    assert kept.pongs > 0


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
    before = server.descriptors()
    a, b = ana.call(ben)
    flood = lab.endpoint(server, "tcp")
    connections = [flood.flow(fresh=True) for _ in range(110)]
    connections[-1].wait_closed()
    a.speak_to(b)
    a.hang_up(b)
    for connection in connections:
        connection.close()
    eventually(lambda: server.descriptors() == before, "the descriptors to be closed")
    lab.handset(server, "cat", transport="tcp").call(ben)
