"""SIP on a stream: framing, and peers that are slow, idle, not reading or too many."""
import os
import random
import re
import socket
import time

import pytest

from harness import Body, eventually
from harness.deployments.systems import paused


def options_of_size(endpoint, size):
    request = endpoint.build("OPTIONS", "sip:mcptt@mcptt.example.org", {"Subject": ""},
                             Body("text/plain", "x" * (size // 2)))
    return bytes(request.update({"Subject": "x" * (size - len(bytes(request)))}))


def test_messages_may_be_split_and_joined_on_a_stream(lab, server):
    endpoint = lab.endpoint(server, "tcp")
    requests = [bytes(endpoint.build("OPTIONS", server.service_uri)) for _ in range(201)]
    for start in range(0, len(requests[0]), 7):
        endpoint.flow().send(requests[0][start:start + 7])
        time.sleep(0.001)
    endpoint.flow().send(b"".join(requests[1:]))
    assert [endpoint.expect_stray().status for _ in requests] == [200] * len(requests)


@pytest.mark.parametrize("limit", [1024, 65535])
def test_a_burst_may_be_far_larger_than_the_largest_message(lab, limit):
    server = lab.daemon({"sip": {"max_message_bytes": limit}})
    endpoint = lab.endpoint(server, "tcp")
    endpoint.barrier()
    requests = [options_of_size(endpoint, size) for size in [limit, *[700] * 60, limit]]
    assert len(requests[0]) == limit
    with paused(server):
        endpoint.flow().send(b"".join(requests[:-1]))
    endpoint.flow().send(b"".join(requests[::-1]))
    assert {endpoint.expect_stray().status for _ in range(2 * len(requests) - 1)} == {200}


@pytest.mark.parametrize("length", [None, 10**8, 2**31 - 1, 2**31, 2**32 - 2])
def test_the_size_limit_holds_for_a_message_that_shares_a_read(lab, length):
    server = lab.daemon({"sip": {"max_message_bytes": 2000}})
    endpoint = lab.endpoint(server, "tcp")
    large = options_of_size(endpoint, 2001)
    if length:
        large = options_of_size(endpoint, 1000).replace(b"Length: 500", b"Length: %d" % length)
    endpoint.flow().send(options_of_size(endpoint, 1000) + large)
    assert [endpoint.expect_stray().status for _ in range(2)] == [200, 413]


ODD_LENGTHS = ["", "-1", "0", "1", "3999", "4001", "21000", "70000", "2147483647", "2147483648",
               "4294967295", "4294967296", "9" * 30, "1\r\nl: 2147483648", "1, 2"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("MCPTT_WALKS", 4))))
def test_streams_cut_anywhere_are_served_if_sound_and_harmless_if_not(lab, seed):
    server = lab.daemon({"sip": {"max_message_bytes": 4000}})
    endpoint, onlooker = lab.endpoint(server, "tcp"), lab.endpoint(server)
    choose = random.Random(seed)

    def send_in_pieces(stream):
        connection = endpoint.flow(fresh=True)
        connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        line_ends = [at for at, octet in enumerate(stream) if octet in b"\r\n"]
        cuts = sorted({choose.randrange(len(stream)), *choose.sample(line_ends, 4)})
        for start, end in zip([0, *cuts], [*cuts, None]):
            connection.send(stream[start:end])
            onlooker.barrier()
        return connection

    def requests():
        return [b"\r\n" * choose.choice([0, 0, 1, 2]) + (
            options_of_size(endpoint, choose.randint(700, 3990)) if choose.random() < 0.7
            else bytes(endpoint.build("OPTIONS", server.service_uri)))
            for _ in range(choose.randint(1, 12))]

    for _ in range(15):
        sound = requests()
        connection = send_in_pieces(b"".join(sound))
        assert {endpoint.expect_stray().status for _ in sound} == {200}
        connection.close()
    for _ in range(15):
        malformed = requests()
        at, length = choose.randrange(len(malformed)), choose.choice(ODD_LENGTHS)
        malformed[at] = re.sub(rb"(?<=Length: )\d+", length.encode(), malformed[at])
        send_in_pieces(b"".join(malformed)).close()
    onlooker.barrier()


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
