"""The log under stress: floods, a reader that does not read, and journald."""
import fcntl
import os
import re
import socket

from harness import TIMEOUT, eventually


def start_logging_to(lab, stream, config=None, env=None):
    server = lab.daemon(config, start=False, env=env).start(wait=False, stderr=stream)
    eventually(lambda: server.ctl("status", status=None).returncode == 0, "the server")
    return server


def test_a_flood_is_limited_and_what_was_left_out_is_counted(lab, server, ana):
    requests = 150
    for _ in range(requests):
        ana.endpoint.send(ana.build("REFER")).expect(405)

    def accounted():
        summaries = server.log.find("log_suppressed", suppressed_event="request_refused")
        return len(server.log.find("request_refused", status=405)) + sum(
            line["count"] for line in summaries)
    eventually(lambda: accounted() == requests, "every request to be logged or counted")
    assert server.log.find("log_suppressed")


def test_a_blocked_reader_stalls_neither_calls_nor_the_stop(lab):
    read_end, write_end = os.pipe()
    lab.own(open(read_end, "rb"))
    os.write(write_end, bytes(fcntl.fcntl(write_end, fcntl.F_GETPIPE_SZ)))
    server = start_logging_to(lab, lab.own(open(write_end, "wb")), {"log": {"level": "debug"}})
    server.ctl("trace", "ana")
    ana, ben = (lab.handset(server, name) for name in ("ana", "ben"))
    for _ in range(3):
        ours, theirs = ana.call(ben)
        ours.speak_to(theirs)
        ours.hang_up(theirs)
    server.stop()


def test_a_reader_that_has_gone_stops_nothing(lab):
    read_end, write_end = os.pipe()
    os.close(read_end)
    server = start_logging_to(lab, lab.own(open(write_end, "wb")))
    lab.handset(server, "ana").call(lab.handset(server, "ben"))
    server.stop()


def test_journald_gets_a_priority_with_each_line(lab):
    ours, theirs = (lab.own(end) for end in socket.socketpair())
    stream = os.fstat(theirs.fileno())
    server = start_logging_to(lab, theirs, {"log": {"format": "text", "level": "info"}},
                              {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"})
    lab.handset(server, "ana").call(lab.handset(server, "ben"), emergency=True)
    server.configure({"colour": 1, "flavour": 2}).ctl("reload", status=1)
    server.stop()
    theirs.close()
    ours.settimeout(TIMEOUT)
    with ours.makefile() as lines:
        found = {re.match(r"<(\d)>time=\S+ level=\w+ event=(\w+)", line).groups() for line in lines}
    assert found >= {("3", "reload_failed"), ("4", "emergency_started"), ("5", "ready"),
                     ("6", "call_established")}
