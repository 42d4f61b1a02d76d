"""An MCPTT client (TS 24.379 clause 11.1) on top of an endpoint."""
import uuid

from . import bodies
from .endpoint import Dialog
from .floor import Floor
from .media import Media
from .message import token, uri_of

ICSI = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
ICSI_TAG = '+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"'
TAGS = f"+g.3gpp.mcptt;{ICSI_TAG}"
ACCEPT_CONTACT = ["*;+g.3gpp.mcptt;require;explicit", f"*;{ICSI_TAG};require;explicit"]
MODES = {None: {}, "auto": {"Answer-Mode": "Auto"}, "manual": {"Answer-Mode": "Manual"},
         "force": {"Priv-Answer-Mode": "Auto"}}
EMERGENCY_PRIORITY = "mcpttp.15"


class Handset:
    """Talks to its endpoint's peer, a daemon or a real SIP core, and answers its challenges."""

    def __init__(self, endpoint, server, profile, public_id=None):
        self.endpoint, self.server, self.lab = endpoint, server, endpoint.lab
        self.id = profile["mcptt_id"]
        self.public_id = public_id or profile.get("public_ids", [self.id])[0]
        self.username = self.public_id.partition(":")[2].partition("@")[0]
        self.password = profile.get("password")
        self.client_id = uuid.uuid4().urn
        self.contact = (f"<sip:{self.username}@{endpoint.hostport}"
                        f";transport={endpoint.transport}>;{TAGS}")
        self._registration = {"Call-ID": token(), "cseq": 0}

    def build(self, method, headers=None, body=None, uri=None):
        """An initial request to the MCPTT service."""
        return self.endpoint.build(method, uri or self.server.service_uri, {
            "From": f"<{self.public_id}>;tag={token()}", **self._identity(method),
            **(headers or {})}, body)

    def send(self, request, **options):
        __tracebackhide__ = True
        return self.endpoint.send_authenticated(request, self.username, self.password, **options)

    def request(self, method, headers=None, body=None, uri=None):
        return self.send(self.build(method, headers, body, uri))

    def build_register(self, expires=600, headers=None, body=None):
        self._registration["cseq"] += 2
        return self.endpoint.build("REGISTER", f"sip:{self.server.domain}", {
            "From": f"<{self.public_id}>;tag={token()}", "To": f"<{self.public_id}>",
            "Call-ID": self._registration["Call-ID"],
            "CSeq": f"{self._registration['cseq']} REGISTER", "Contact": self.contact,
            "Expires": expires, **(headers or {})}, body)

    def register(self, expires=600, status=200, headers=None, body=None):
        __tracebackhide__ = True
        return self.send(self.build_register(expires, headers, body)).expect(status)

    def publish(self, answer_mode=None, headers=None, access_token=None):
        """Publishes settings; with no `answer_mode` it has no body, to refresh or to log off."""
        info = bodies.mcptt_info(access_token=access_token, client_id=self.client_id,
                                 request_uri=None if access_token else self.id)
        body = answer_mode and bodies.multipart(info, bodies.poc_settings(answer_mode))
        return self.request("PUBLISH", {"Event": "poc-settings", "Expires": 4294967295,
                                        **(headers or {})}, body)

    def build_invite(self, callee, media, mode=None, floor=True, implicit=False, emergency=None,
                     alert=None, sdp=None, info=None, lists=None, parts=(), body=None,
                     headers=None, uri=None, **sdp_options):
        """callee            a handset or an MCPTT ID
        mode              None, "auto", "manual" or "force"
        sdp, info, lists  a Body to use instead of the usual part, or False for none
        parts             further parts; `body` replaces them all
        sdp_options       those of bodies.sdp(): codecs, fmtp, audio_lines...
        """
        if sdp is None:
            fmtp = sdp_options.pop("fmtp", "mc_queueing;mc_priority=5")
            fmtp = ";".join(filter(None, (fmtp, implicit and "mc_implicit_request")))
            sdp = media.sdp(floor, fmtp=fmtp, **sdp_options)
        if info is None:
            info = bodies.mcptt_info(session_type="private", emergency=emergency,
                                     alert=False if emergency and alert is None else alert)
        if lists is None:
            lists = bodies.resource_lists(getattr(callee, "id", callee))
        return self.build("INVITE", {
            "Contact": self.contact, "Accept-Contact": ACCEPT_CONTACT, **MODES[mode],
            "Resource-Priority": EMERGENCY_PRIORITY if emergency else None, **(headers or {}),
        }, body or bodies.combine(sdp, info, lists, *parts), uri)

    def media(self):
        return Media(self.lab, self.endpoint.host)

    def invite(self, callee, media=None, auto_ack=True, **options):
        """Starts a call and returns the caller's leg; `options` are those of build_invite()."""
        __tracebackhide__ = True
        media = media or self.media()
        return Caller(self, media, self.send(self.build_invite(callee, media, **options),
                                             auto_ack=auto_ack))

    def expect_call(self, trying=True, timeout=None):
        """Waits for an initial INVITE and returns the callee's leg."""
        __tracebackhide__ = True
        invite = self.endpoint.expect("INVITE", self.is_called_by, timeout)
        if trying:
            self.endpoint.respond(invite, 100)
        return Callee(self, self.media(), invite)

    def expect_no_call(self):
        __tracebackhide__ = True
        self.endpoint.expect_nothing(lambda r: r.method == "INVITE" and self.is_called_by(r))

    def call(self, callee, answer=None, **options):
        """An established call: (caller's leg, callee's leg). `answer` is for Callee.answer()."""
        __tracebackhide__ = True
        ours = self.invite(callee, **options)
        assert ours.reaches(callee), f"the call was refused: {ours.transaction.final}"
        theirs = callee.expect_call(trying=False)
        theirs.answer(**(answer or {}))
        ours.complete()
        theirs.expect_ack()
        return ours, theirs

    def is_called_by(self, request):
        return not request.to_tag

    def _identity(self, method):
        return {"P-Preferred-Identity": f"<{self.public_id}>", "P-Preferred-Service": ICSI}


class CoreHandset(Handset):
    """A client as the server sees it through a SIP core, which the shared endpoint plays."""

    def __init__(self, core, server, profile, public_id=None):
        super().__init__(core, server, profile, public_id)
        self.record_route = f"<{core.uri};lr>"

    def send(self, request, **options):
        return self.endpoint.send(
            request, self.endpoint.flow(self.server.sip_target(self.endpoint.transport)), **options)

    def register(self, expires=600, status=200, headers=None, body=None, inner=True):
        """Third-party REGISTER (TS 24.229 5.4.1.7); `body` goes in the client's own request.

        `inner` is True for that request as message/sip, False for no body, or a Body.
        """
        __tracebackhide__ = True
        own = self.build_register(expires, body=body)
        if inner is True:
            inner = bodies.Body("message/sip", bytes(own))
        core = f"<sip:{self.endpoint.hostport}>"
        return self.send(self.endpoint.build("REGISTER", self.server.service_uri, {
            "From": f"{core};tag={token()}", "To": f"<{self.public_id}>", "Contact": core,
            "Call-ID": own.call_id, "CSeq": own["CSeq"], "Expires": expires, **(headers or {}),
        }, inner or None)).expect(status)

    def is_called_by(self, request):
        return not request.to_tag and request.uri == self.public_id

    def _identity(self, method):
        return {"P-Asserted-Identity": f"<{self.public_id}>", "P-Asserted-Service": ICSI,
                "Record-Route": self.record_route if method == "INVITE" else None}


class Leg:
    """One party's side of a call. It also has every attribute of its `media`: talk(), press()..."""

    def __init__(self, handset, media, invite):
        self.handset, self.endpoint, self.media = handset, handset.endpoint, media
        self.invite = invite
        self.dialog = None

    def __getattr__(self, name):
        return getattr(self.media, name)

    def owns(self, request):
        return request.call_id == self.invite.call_id

    def request(self, method, headers=None, body=None, cseq=None):
        contact = {"Contact": self.handset.contact} if method in ("INVITE", "UPDATE") else {}
        return self.dialog.request(method, {**contact, **(headers or {})}, body, cseq)

    def expect_request(self, method, timeout=None):
        __tracebackhide__ = True
        return self.endpoint.expect(method, self.owns, timeout)

    def expect_nothing(self):
        __tracebackhide__ = True
        self.endpoint.expect_nothing(self.owns)

    def respond(self, request, status, headers=None, body=None, **options):
        refresh = request.method in ("INVITE", "UPDATE") and 100 < status < 300
        contact = {"Contact": self.handset.contact} if refresh else {}
        return self.endpoint.respond(request, status, {**contact, **(headers or {})}, body,
                                     **options)

    def accept(self, request, headers=None, sdp=None, parts=(), **sdp_options):
        """200 to an INVITE or UPDATE, with an answer, or with an offer if an INVITE had none."""
        if offer := request.sdp:
            self.media.remote = offer
            sdp = self.media.answer(offer, **sdp_options) if sdp is None else sdp
        elif sdp is None and request.method == "INVITE":
            sdp = self.media.answer(self.media.remote, **sdp_options)
        return self.respond(request, 200, headers, bodies.combine(sdp, *parts))

    def expect_ack(self, invite=None):
        __tracebackhide__ = True
        ack = self.endpoint.expect_ack(invite or self.invite)
        self.media.remote = ack.sdp or self.media.remote
        return ack

    def reinvite(self, method="INVITE", emergency=None, alert=None, implicit=False, sdp=None,
                 info=None, parts=(), headers=None, **sdp_options):
        """A new offer, by INVITE or UPDATE; sdp=False for none. Finish it with complete()."""
        if sdp is None:
            remote = self.media.remote
            fmtp = "mc_queueing;mc_priority=5" + (";mc_implicit_request" if implicit else "")
            sdp = self.media.sdp(**{"floor": bool(remote.floor), "codecs": remote.audio.codecs,
                                    "fmtp": fmtp, **sdp_options})
        if info is None and (emergency, alert) != (None, None):
            info = bodies.mcptt_info(session_type="private", emergency=emergency,
                                     alert=False if emergency and alert is None else alert)
        priority = {"Resource-Priority": EMERGENCY_PRIORITY} if emergency else {}
        return self.request(method, {**priority, **(headers or {})},
                            bodies.combine(sdp, info, *parts))

    def complete(self, transaction, **sdp_options):
        """Expects 200, takes its SDP and, for an INVITE, sends the ACK. Returns the 200."""
        __tracebackhide__ = True
        response = transaction.final or transaction.expect(200)
        assert response.status == 200, f"expected 200, got {response}"
        self.media.remote = response.sdp or self.media.remote
        if response["Contact"]:
            self.dialog.target = uri_of(response["Contact"])
        if transaction.request.method == "INVITE":
            answer = None if transaction.request.sdp else self.media.answer(
                response.sdp, **sdp_options)
            self.dialog.ack(transaction, answer)
        return response

    def bye(self, headers=None, body=None):
        return self.request("BYE", headers, body)

    def expect_bye(self, timeout=None):
        """Takes the BYE and answers it."""
        __tracebackhide__ = True
        bye = self.expect_request("BYE", timeout)
        self.respond(bye, 200)
        return bye

    def hang_up(self, other):
        """Ends the call cleanly and returns the BYE that the other party got."""
        __tracebackhide__ = True
        transaction = self.bye()
        bye = other.expect_bye()
        transaction.expect(200)
        return bye

    def speak_to(self, other):
        """Proves that audio passes this way, in a talk burst if the call has floor control."""
        __tracebackhide__ = True
        if self.media.remote.floor:
            self.press()
            self.expect_floor(Floor.GRANTED)
            other.expect_floor(Floor.TAKEN)
        other.hear(self.talk())
        if self.media.remote.floor:
            self.release()
            self.expect_floor(Floor.IDLE)
            other.expect_floor(Floor.IDLE)


class Caller(Leg):
    def __init__(self, handset, media, transaction):
        super().__init__(handset, media, transaction.request)
        self.transaction = transaction

    def expect(self, status=None, warning=None, timeout=None):
        """As Transaction.expect(), for the initial INVITE. A response may set up the dialog."""
        __tracebackhide__ = True
        response = self.transaction.expect(status, warning, timeout)
        if response.status < 300 and response.to_tag and response["Contact"]:
            cseq = self.dialog.cseq if self.dialog else self.invite.cseq
            self.dialog = Dialog.of_caller(self.endpoint, self.invite, response)
            self.dialog.cseq = cseq
            self.media.remote = response.sdp or self.media.remote
            self.response = response
        return response

    def reaches(self, callee):
        """Waits until the callee has an INVITE (True) or the call has been refused (False)."""
        __tracebackhide__ = True
        self.endpoint.reactor.wait(
            lambda: self.transaction.final or any(
                r.method == "INVITE" and callee.is_called_by(r) for r in callee.endpoint.inbox),
            f"the INVITE at {callee.id}")
        return not self.transaction.final

    def complete(self, transaction=None, **sdp_options):
        __tracebackhide__ = True
        if not transaction and not (self.dialog and self.response.status == 200):
            self.expect(200)
        return super().complete(transaction or self.transaction, **sdp_options)

    def cancel(self, headers=None):
        """Sends CANCEL once a provisional response allows it."""
        self.endpoint.reactor.wait(lambda: self.transaction.responses, "a provisional response")
        return self.transaction.cancel(headers)


class Callee(Leg):
    def __init__(self, handset, media, invite):
        super().__init__(handset, media, invite)
        self.dialog = Dialog.of_callee(self.endpoint, invite)
        media.remote = invite.sdp

    def respond(self, request, status, headers=None, body=None, **options):
        if request is self.invite and 100 < status < 300 and isinstance(self.handset, CoreHandset):
            headers = {"Record-Route": [self.handset.record_route, *request.lines("Record-Route")],
                       **(headers or {})}
        return super().respond(request, status, headers, body, **options)

    def ring(self, headers=None):
        return self.respond(self.invite, 180, headers)

    def answer(self, **options):
        """`options` are those of accept()."""
        return self.accept(self.invite, **options)

    def refuse(self, status=486, headers=None, body=None):
        __tracebackhide__ = True
        self.respond(self.invite, status, headers, body)
        return self.expect_ack()

    def expect_cancel(self, timeout=None):
        """Takes the CANCEL, answers it and the INVITE, and waits for the ACK."""
        __tracebackhide__ = True
        cancel = self.expect_request("CANCEL", timeout)
        self.respond(cancel, 200, tag=self.invite.local_tag)
        self.refuse(487)
        return cancel
