"""Before the final response: forks, PRACK, UPDATE and 199 (RFC 3261 13, 3262, 3311, 6228)."""
import itertools

import pytest

from harness import Message
from harness.crypto.srtp import CM, MasterKey
from harness.handset import Callee
from harness.procedures.protected import converse, seal_audio, secure

TWO_CODECS = {97: "AMR-WB/16000", 0: "PCMU/8000"}


class Fork(Callee):
    """One of the devices that a proxy has sent the same INVITE to."""

    def __init__(self, first, tag):
        invite = Message.parse(first.invite.raw)
        invite.flow, invite.local_tag, invite.ack = first.invite.flow, tag, None
        super().__init__(first.handset, first.handset.media(), invite)
        self.tag, self.rseqs = tag, itertools.count(1)

    def owns(self, request):
        return super().owns(request) and request.to_tag == self.tag

    def progress(self, status=183, body=None):
        """A reliable provisional response, and its PRACK."""
        __tracebackhide__ = True
        rseq = next(self.rseqs)
        response = self.respond(self.invite, status, {"Require": "100rel", "RSeq": rseq}, body)
        prack = self.expect_request("PRACK")
        assert prack["RAck"] == f"{rseq} {self.invite['CSeq']}"
        self.respond(prack, 200)
        return response

    def answer_early(self, **options):
        body = self.media.answer(self.invite.sdp, **options)
        self.progress(body=body)
        return body

    def confirm(self, body=None):
        self.respond(self.invite, 200, body=body)


@pytest.fixture
def pair(lab):
    return lab.pair(core=lab.core())[1:]


def forked(pair, **options):
    ana, ben = pair
    caller = ana.invite(ben, **options)
    first = ben.expect_call()
    return caller, Fork(first, "phone"), Fork(first, "desk")


def talk_both_ways(caller, callee):
    caller.complete()
    callee.expect_ack()
    caller.speak_to(callee)
    callee.speak_to(caller)


@pytest.mark.parametrize("winner", [0, 1])
def test_a_200_without_sdp_has_the_answer_of_its_own_fork(pair, winner):
    caller, *forks = forked(pair)
    for fork in forks:
        fork.answer_early()
    forks[winner].confirm()
    talk_both_ways(caller, forks[winner])
    assert caller.hang_up(forks[winner]).to_tag == forks[winner].tag


def test_a_fork_that_gave_no_answer_does_not_get_anothers(pair):
    caller, phone, desk = forked(pair)
    phone.answer_early()
    desk.confirm()
    caller.expect(488)
    desk.expect_bye()


def test_each_fork_counts_its_own_rseq(pair):
    _, phone, desk = forked(pair)
    repeated = phone.progress()
    desk.progress()
    phone.endpoint.write(repeated, phone.invite.flow)
    desk.respond(desk.invite, 183, {"Require": "100rel", "RSeq": 3})
    for fork in (phone, desk):
        fork.expect_nothing()
    phone.progress(180)
    desk.progress(180)


def test_the_first_reliable_answer_stands(pair):
    caller, phone, desk = forked(pair)
    phone.answer_early()
    phone.progress(180, desk.media.answer(desk.invite.sdp))
    phone.confirm()
    talk_both_ways(caller, phone)


@pytest.mark.parametrize("repeats_first_answer", [False, True])
def test_an_early_update_moves_the_media_of_its_own_fork(pair, repeats_first_answer):
    caller, phone, desk = forked(pair, codecs=TWO_CODECS)
    first_answer = phone.answer_early()
    desk.answer_early()
    phone.media = phone.handset.media()
    phone.media.remote = phone.invite.sdp
    answer = phone.complete(phone.reinvite("UPDATE", codecs={0: "PCMU/8000"})).sdp
    assert list(answer.audio.codecs) == [0]
    assert answer.audio.target == phone.invite.sdp.audio.target
    desk.complete(desk.reinvite("UPDATE", codecs={97: "AMR-WB/16000"}))

    phone.confirm(first_answer if repeats_first_answer else None)
    talk_both_ways(caller, phone)
    assert list(caller.remote.audio.codecs) == [0]
    phone.request("UPDATE", cseq=phone.dialog.cseq - 1).expect(500)
    later = phone.complete(phone.reinvite()).sdp
    versions = [int(sdp.value("o").split()[2]) for sdp in (phone.invite.sdp, answer, later)]
    assert versions[1] == versions[0] + 1 and versions[2] - versions[1] in (0, 1)


def test_an_early_update_changes_the_srtp_key(pair):
    ours, first, second = (MasterKey.generate(CM) for _ in range(3))
    caller, phone, _ = forked(pair, **secure(ours.line(1)))
    tag, servers = next((tag, key) for tag, key in MasterKey.offered(phone.invite.sdp).items()
                        if key.suite == CM)
    phone.answer_early(**secure(first.line(tag)))
    phone.reinvite("UPDATE").expect(488)
    answer = phone.complete(phone.reinvite("UPDATE", **secure(second.line(9)))).sdp
    assert MasterKey.offered(answer)[9].key == servers.key
    phone.confirm()
    caller.complete()
    seal_audio(caller, ours, MasterKey.offered(caller.remote)[1])
    seal_audio(phone, second, servers)
    converse(caller, phone)


def test_a_refused_early_update_leaves_the_answer_in_force(pair):
    caller, phone, _ = forked(pair)
    phone.ring()
    caller.expect(180)
    phone.reinvite("UPDATE").expect(491)
    phone.answer_early()
    phone.reinvite("UPDATE", codecs={18: "G729/8000"}).expect(488)
    phone.reinvite("UPDATE", address="::1").expect(488)
    phone.confirm()
    talk_both_ways(caller, phone)


def test_either_party_may_send_an_early_update_without_an_offer(pair):
    caller, phone, _ = forked(pair)
    phone.ring()
    caller.expect(180)
    for leg in (caller, phone):
        assert leg.request("UPDATE").expect(200).sdp is None
        leg.request("OPTIONS").expect(200)
    # RFC 3311 5.2: the caller's offer has had no answer yet.
    assert caller.request("UPDATE", body=caller.media.sdp()).expect(500)["Retry-After"]
    phone.answer()
    talk_both_ways(caller, phone)


def test_199_ends_one_early_dialog(pair):
    caller, phone, desk = forked(pair)
    assert "199" in phone.invite.values("Supported")
    for fork in (desk, phone):
        fork.answer_early()
    phone.respond(phone.invite, 199)
    phone.request("UPDATE").expect(481)
    desk.confirm()
    talk_both_ways(caller, desk)
    assert 199 not in caller.transaction.statuses


def test_the_first_reliable_response_to_an_invite_without_an_offer_has_ours(pair):
    caller, phone, _ = forked(pair, sdp=False, headers={"Require": "100rel"})
    phone.ring()
    phone.answer()
    talk_both_ways(caller, phone)
    assert [response.status for response in caller.transaction.responses
            if response.status > 100] == [200]
