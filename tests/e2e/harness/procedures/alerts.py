"""Emergency alerts by MESSAGE, as a client or a partner's server sends and gets them."""
from harness import bodies
from harness.handset import ACCEPT_CONTACT, ICSI
from harness.procedures.affiliation import group_id
from harness.procedures.emergencies import LOCATION

POSITION = "48.85388,2.35245"  # of LOCATION


def build_alert(handset, target, alert=True, location=LOCATION, headers=None, parts=(), **info):
    """`target` is a handset, a group's short name or an ID; `info` is for mcptt_info()."""
    target = target and group_id(handset.server, getattr(target, "id", target))
    if hasattr(handset, "service_uri"):
        info.setdefault("calling_user_id", handset.id)
    body = bodies.mcptt_info(request_uri=target, alert=alert,
                             **{"client_id": handset.client_id, **info})
    return handset.build("MESSAGE", {"Accept-Contact": ACCEPT_CONTACT, **(headers or {})},
                         bodies.combine(body, alert and location, *parts))


def send_alert(handset, target, alert=True, **options):
    return handset.send(build_alert(handset, target, alert, **options))


def is_for(handset):
    return lambda request: request.method == "MESSAGE" and handset.is_called_by(request)


def expect_message(handset, status=200, **info):
    """The next MESSAGE, which has these values in its mcptt-info. None means absent."""
    __tracebackhide__ = True
    message = handset.endpoint.expect("MESSAGE", is_for(handset))
    if status:
        handset.endpoint.respond(message, status)
    assert {key: message.info.get(key) for key in info} == info
    assert message.info["request_uri"] == info.get("request_uri", handset.id)
    assert message["P-Asserted-Identity"] == f"<{handset.server.service_uri}>"
    assert message["P-Asserted-Service"] == ICSI
    assert message.lines("Accept-Contact")[-2:] == ACCEPT_CONTACT
    return message


def expect_no_message(*handsets):
    __tracebackhide__ = True
    for handset in handsets:
        handset.endpoint.expect_nothing(is_for(handset))


def confirmed(handset, transaction, **info):
    """The 200, and then the receipt (TS 24.379 6.3.3.1.20)."""
    __tracebackhide__ = True
    transaction.expect(200)
    return expect_message(handset, client_id=handset.client_id, **info)


def raise_alert(handset, target, *recipients, **options):
    """Returns what each recipient got."""
    __tracebackhide__ = True
    transaction = send_alert(handset, target, **options)
    messages = [expect_message(each, alert=True, calling_user_id=handset.id) for each in recipients]
    confirmed(handset, transaction, alert=True, alert_received=True)
    return messages


def cancel_alert(handset, target, *recipients, of=None):
    __tracebackhide__ = True
    transaction = send_alert(handset, target, False, originated_by=of and of.id)
    for each in recipients:
        expect_message(each, alert=False, calling_user_id=handset.id, originated_by=of and of.id)
    confirmed(handset, transaction, alert=False, alert_received=True)


def declared(server):
    """`mcpttctl emergencies` as {(user, group or peer): "emergency alert"}, by short names."""
    def short(uri):
        return uri[4:].partition("@")[0]

    return {(short(row["user"]), short(row["group"] or row["peer"])):
            " ".join(name for name in ("emergency", "imminent_peril", "alert") if row[name])
            for row in server.ctl_json("emergencies")}
