"""The test as the server of an mcptt-ue."""
import types

from harness import Rtp, bodies, uri_of
from harness.daemon import profile
from harness.endpoint import Dialog
from harness.handset import Handset
from harness.procedures.affiliation import pidf
from harness.ue.program import Ue, mcptt_id

PCMU = {0: "PCMU/8000"}
FIRE = mcptt_id("fire1")


def group_info(**values):
    """What a server says of ben's doings in the group FIRE."""
    return bodies.mcptt_info(calling_user_id=mcptt_id("ben"), calling_group_id=FIRE, **values)


def warnings(*codes):
    return {"Warning": [f'399 played "{code} some text"' for code in codes]}


class Server:
    """A handset of ana's that has registered with the test. `ben` makes and takes its calls.

    Without `presence` it refuses each SUBSCRIBE by itself."""

    def __init__(self, lab, *options, register=True, presence=False, **settings):
        self.endpoint = lab.endpoint()
        if not presence:
            self.endpoint.on_request = lambda request: (
                request.method == "SUBSCRIBE" and self.endpoint.respond(request, 405))
        self.ue = Ue(lab, "ana", "--server", self.endpoint.hostport, *options, ready=False,
                     **settings)
        if register:
            self.register, self.publish = self.accept("REGISTER"), self.accept("PUBLISH")
            self.ue.wait("ready")
            self.endpoint.peer = self.register.flow.peer
            self.ben = Handset(self.endpoint, types.SimpleNamespace(
                service_uri=uri_of(self.register["Contact"])), profile("ben"))

    def accept(self, method, status=200, headers=None):
        request = self.endpoint.expect(method)
        self.endpoint.respond(request, status, headers)
        return request

    def invite(self, **options):
        info = bodies.mcptt_info(session_type="private", calling_user_id=mcptt_id("ben"))
        return self.ben.invite(self.ue.id, **{"mode": "auto", "info": info, "lists": False,
                                              "codecs": PCMU, **options})

    def call_in(self, **options):
        leg = self.invite(**options)
        leg.complete()
        self.ue.wait("call_established")
        return leg

    def call_out(self, words="", **answer):
        return self.answer(f"call ben {words}", **answer)

    def answer(self, command, **answer):
        """Types a command that places a call, and takes that call."""
        self.ue.do(command)
        leg = self.ben.expect_call()
        leg.answer(**answer)
        leg.expect_ack()
        self.ue.wait("call_established")
        return leg


class Notifier:
    """The server's side of the handset's next subscription."""

    def __init__(self, played):
        self.played = played
        self.contact = {"Contact": played.ben.contact}
        self.subscribe = played.accept("SUBSCRIBE", headers={"Expires": 3600, **self.contact})
        self.dialog = Dialog.of_callee(played.endpoint, self.subscribe)

    def notify(self, groups, client_id=None, state="active;expires=3600", status=200, headers=None,
               cseq=None):
        """`groups` gives the status by group ID."""
        __tracebackhide__ = True
        ue = self.played.ue
        body = pidf(ue.id, client_id or ue.find("ready")[0]["client_id"],
                    [{"group": group, "status": value} for group, value in groups.items()])
        self.dialog.request("NOTIFY", {"Event": "presence", "Subscription-State": state,
                                       **self.contact, **(headers or {})},
                            body, cseq).expect(status)


def next_speech(leg):
    while not (packet := Rtp.parse(leg.rtp.receive().data)).payload:
        pass
    return packet
