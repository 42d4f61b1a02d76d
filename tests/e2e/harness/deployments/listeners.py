"""Daemons that also listen on TLS or IPv6."""
import ssl

from harness.hosts import hostport


def tls_daemon(lab, authority, config=None, **tls):
    server = lab.daemon(config, start=False)
    listen = [*server.config["sip"]["listen"], f"tls:{hostport(*server.sip_target('tls'))}"]
    return server.configure({"sip": {
        "listen": listen, "tls": {**authority.issue(server.address), **tls}}}).start()


def dual_stack_daemon(lab, config=None):
    """Returns it, and its IPv6 address and port."""
    lab.host(ipv6=True)
    server, first = lab.daemon(config, start=False), lab.ports()
    listen = [*server.config["sip"]["listen"], f"udp:[::1]:{first}", f"tcp:[::1]:{first}"]
    server.configure({"sip": {"listen": listen}, "media": {
        "address": [server.address, "::1"], "port_min": first + 4, "port_max": first + 99}})
    return server.start(), ("::1", first)


def is_served(lab, server, contexts):
    endpoint = lab.endpoint(server, "tls", tls=contexts)
    try:
        options = endpoint.request("OPTIONS", server.service_uri)
    except (ssl.SSLError, ConnectionError):
        return False
    lab.reactor.wait(lambda: options.final or options.flow.closed, "an answer or a close")
    return bool(options.final)
