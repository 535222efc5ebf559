"""Realistic bugs, each patched into production code in turn to show that the simulation can fail."""

from msgspec import structs

from ordertrail.events.journal.records import Received
from ordertrail.events.protocols.common import session
from ordertrail.events.protocols.ctci import receiving
from ordertrail.events.protocols.ctci.numbering.trials import Trials
from ordertrail.events.state import fills
from ordertrail.recovery.capture.recording import Recording
from ordertrail.recovery.resend import Resender
from ordertrail.recovery.snapshot import Snapshot
from ordertrail.recovery.soup.progress import VenueSession
from ordertrail.recovery.soup.session import SoupMachine

from . import subscriber

BUGS = {}
"""By name: the function that plants it, and the invariant that must catch it."""


def caught_by(invariant):
    def register(plant):
        BUGS[plant.__name__] = (plant, invariant)
        return plant

    return register


def _wrap(patch, owner, name, wrapper):
    original = getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments, **named: wrapper(original, *arguments, **named))


@caught_by("messages once")
def a_rewind_is_journaled_again(patch):
    def take(_, venue, first, messages, time):
        venue.held.take(first, messages)
        venue.end = max(venue.end, first + len(messages))
        return [Received(venue.session, venue.id, time, first, messages)]

    _wrap(patch, VenueSession, "take", take)


@caught_by("recovers")
def the_resume_point_is_the_highest_number_held(patch):
    patch.setattr(VenueSession, "wanted", lambda venue: venue.end)


@caught_by("durable first")
def an_order_is_written_before_it_is_durable(patch):
    def send(original, machine, message, now, **options):
        sent = original(machine, message, now, **options)
        machine._write("U", message, now)
        return sent

    _wrap(patch, SoupMachine, "send", send)


@caught_by("recovers")
def nothing_is_sent_again_after_a_reconnect(patch):
    _wrap(patch, Resender, "logged_in", lambda original, *arguments: original(*arguments)[:0])


@caught_by("books")
def a_fill_is_known_by_its_match_number_alone(patch):
    def enter_fill(original, book, execution):
        return execution.match not in book.fills and original(book, execution)

    _wrap(patch, fills, "enter_fill", enter_fill)


@caught_by("recovers")
def a_ctci_resend_does_not_fill_its_gap(patch):
    def read_output(original, *arguments):
        return structs.replace(original(*arguments), resend_of=None)

    _wrap(patch, receiving, "read_output", read_output)


@caught_by("books")
def any_answer_to_a_ctci_experiment_confirms_its_reading(patch):
    def conclude(original, trials, *arguments):
        if trials.open.question == "digits":
            trials.answers = dict.fromkeys(trials.answers, trials.open.digest)
        original(trials, *arguments)

    _wrap(patch, Trials, "conclude", conclude)


@caught_by("events once")
def a_subscriber_resumes_at_the_next_batch(patch):
    _wrap(patch, subscriber, "resume", lambda original, *arguments: (original(*arguments)[0], []))


@caught_by("one fold")
def a_snapshot_leaves_out_the_broken_fills(patch):
    def state(original, *arguments):
        whole = original(*arguments)
        whole.executions = [execution for execution in whole.executions if not execution.broken]
        return whole

    _wrap(patch, Snapshot, "state", state)


@caught_by("honest")
def a_tap_says_nothing_of_what_it_missed(patch):
    patch.setattr(Recording, "_hole", lambda *_: iter(()))


@caught_by("times")
def a_nights_stamps_all_count_from_one_midnight(patch):
    _wrap(patch, session, "stamp_origin", lambda original, *arguments: int(original(*arguments)))
