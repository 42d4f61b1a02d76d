"""Affiliation and subscriptions as a client or a partner's server does them (TS 24.379 9)."""
import json
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

from harness import bodies
from harness.bodies import Body
from harness.endpoint import Dialog

PIDF = "application/pidf+xml"
FILTER = "application/simple-filter+xml"
PIDF_NAMESPACE = "urn:ietf:params:xml:ns:pidf"
EXTENSION = "urn:3gpp:ns:mcpttPresInfo:1.0"
FOR_EVER = 4294967295


def group_id(server, name):
    return name if ":" in name else f"sip:{name}@{server.domain}"


def set_groups(server, **groups):
    """Writes the groups file. Each is a list of members, or its keys; names may be short."""
    entries = [{"group_id": group_id(server, name),
                **(keys if isinstance(keys, dict) else {"members": keys})}
               for name, keys in groups.items()]
    for entry in entries:
        entry["members"] = [
            {**member, "mcptt_id": group_id(server, member["mcptt_id"])}
            if isinstance(member, dict) else group_id(server, member)
            for member in entry["members"]]
    (server.folder / "groups.json").write_text(json.dumps({"groups": entries}))
    return server.configure({"groups_file": "groups.json"})


def explicit(*members, **keys):
    """A group to which nobody is affiliated without asking."""
    return {"members": members, "implicit_affiliation": False, **keys}


def pidf(entity, tuple_id, affiliations, p_id=None):
    """`affiliations` has the attributes of each element."""
    elements = "".join(
        "<a:affiliation " + " ".join(f"{name}={quoteattr(value)}" for name, value in each.items())
        + "/>" for each in affiliations)
    return Body(PIDF, f'{bodies.PROLOG}<presence xmlns="{PIDF_NAMESPACE}" xmlns:a="{EXTENSION}" '
                      f"entity={quoteattr(entity)}><tuple id={quoteattr(tuple_id)}><status>"
                      f"{elements}</status></tuple>"
                      + (f"<a:p-id>{escape(p_id)}</a:p-id>" if p_id else "") + "</presence>")


def tuple_filter(tuple_id):
    return Body(FILTER, '<filter-set xmlns="urn:ietf:params:xml:ns:simple-filter"><filter id="f">'
                        f'<what><include>//pidf:presence/pidf:tuple[@id="{tuple_id}"]</include>'
                        "</what></filter></filter-set>")


class Presence:
    """A presence document. `tuples` gives, by ID, the attributes of each affiliation."""

    def __init__(self, message):
        root = ElementTree.fromstring(message.part(PIDF).data)
        assert root.tag == f"{{{PIDF_NAMESPACE}}}presence"
        self.entity = root.get("entity")
        self.p_id = root.findtext(f"{{{EXTENSION}}}p-id")
        self.tuples = {each.get("id"): [element.attrib for element in each.iterfind(
            f"{{{PIDF_NAMESPACE}}}status/{{{EXTENSION}}}affiliation")]
            for each in root.iterfind(f"{{{PIDF_NAMESPACE}}}tuple")}

    @property
    def groups(self):
        """Of the first tuple: the status by the group's short name."""
        first = next(iter(self.tuples.values()), [])
        return {each["group"][4:].partition("@")[0]: each["status"] for each in first}

    @property
    def clients(self):
        return {user: [each["client"] for each in found] for user, found in self.tuples.items()}


def affiliated(*names):
    return dict.fromkeys(names, "affiliated")


def publish(handset, *groups, user=None, client=None, entity=None, p_id=None, document=True,
            **headers):
    """A client's PUBLISH of its whole list, or of that of `user`. Headers have _ for -."""
    user = user or handset.id
    listed = [{"group": group_id(handset.server, name)} for name in groups]
    body = bodies.combine(bodies.mcptt_info(request_uri=user), document and pidf(
        entity or user, client or handset.client_id, listed, p_id))
    return handset.request("PUBLISH", {
        "Event": "presence", "Expires": FOR_EVER,
        **{name.replace("_", "-"): value for name, value in headers.items()}}, body)


def affiliate(handset, *groups):
    __tracebackhide__ = True
    return publish(handset, *groups).expect(200)


def listed(server, *which):
    """`mcpttctl affiliations` as a set of (user, group), by their short names."""
    return {tuple(row[key][4:].partition("@")[0] for key in ("user", "group"))
            for row in server.ctl_json("affiliations", *which)}


class Subscription:
    """Sends the SUBSCRIBE; accepted() takes its 200."""

    def __init__(self, handset, resource=None, event="presence", accept=PIDF, expires=FOR_EVER,
                 parts=(), uri=None, headers=None, **info):
        self.handset, self.endpoint, self.event = handset, handset.endpoint, event
        body = bodies.combine(bodies.mcptt_info(request_uri=resource or handset.id, **info), *parts)
        self.transaction = handset.request("SUBSCRIBE", {
            "Event": event, "Accept": accept, "Expires": expires, "Contact": handset.contact,
            **(headers or {})}, body, uri)
        self.call_id = self.transaction.request.call_id
        self.cseq = 0

    def accepted(self):
        __tracebackhide__ = True
        self.response = self.transaction.expect(200)
        self.dialog = Dialog.of_caller(self.endpoint, self.transaction.request, self.response)
        return self

    def owns(self, request):
        return request.call_id == self.call_id

    def expect_notify(self, state="active", status=200, timeout=None):
        """Checks the next NOTIFY's place in the dialog, and answers it unless `status` is None."""
        __tracebackhide__ = True
        notify = self.endpoint.expect("NOTIFY", self.owns, timeout)
        assert notify["Subscription-State"].startswith(state), notify["Subscription-State"]
        assert (notify["Event"], notify.from_tag) == (self.event, self.response.to_tag)
        assert notify["Contact"] and notify.cseq > self.cseq
        self.cseq = notify.cseq
        if status:
            self.endpoint.respond(notify, status)
        return notify

    def presence(self, state="active"):
        __tracebackhide__ = True
        return Presence(self.expect_notify(state))

    def until(self, groups):
        """Passes over NOTIFYs until one has these groups."""
        __tracebackhide__ = True
        while (document := self.presence()).groups != groups:
            pass
        return document

    def refresh(self, expires=FOR_EVER, headers=None):
        return self.dialog.request("SUBSCRIBE", {
            "Event": self.event, "Expires": expires, "Contact": self.handset.contact,
            **(headers or {})})

    def expect_nothing(self):
        """A refresh would be answered after what is due, so its NOTIFY must be the next."""
        __tracebackhide__ = True
        self.refresh().expect(200)
        self.expect_notify()
        self.endpoint.expect_nothing(self.owns)


def watch(handset, resource=None, **options):
    """An accepted subscription, with its first document as `first`."""
    __tracebackhide__ = True
    subscription = Subscription(handset, resource, **options).accepted()
    subscription.first = subscription.presence()
    return subscription
