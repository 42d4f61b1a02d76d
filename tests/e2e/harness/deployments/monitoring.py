"""A daemon that serves /metrics and /healthz, and reading them."""
import contextlib
import http.client

from harness import TIMEOUT, eventually

PORT = 9464


def monitored(lab, config=None, **options):
    host = lab.host()
    return lab.daemon({"metrics": {"listen": f"{host.address}:{PORT}"}, **(config or {})},
                      host=host, **options)


def get(server, path, method="GET"):
    with contextlib.closing(
            http.client.HTTPConnection(server.address, PORT, timeout=TIMEOUT)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def metrics(server):
    status, page = get(server, "/metrics")
    assert status == 200
    pairs = [line.rsplit(" ", 1) for line in page.splitlines() if not line.startswith("#")]
    values = {name.removeprefix("mcpttd_"): float(value) for name, value in pairs}
    assert len(values) == len(pairs)
    return values


def expect_metrics(server, expected):
    __tracebackhide__ = True
    with contextlib.suppress(AssertionError):
        eventually(lambda: metrics(server).items() >= expected.items(), "the metrics")
    found = metrics(server)
    assert {name: found.get(name) for name in expected} == expected
