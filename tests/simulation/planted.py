"""Realistic bugs, each patched into production code in turn to show that the simulation can fail."""

from msgspec import structs

from ordertrail.events.fold import emit
from ordertrail.events.fold.order_index import OrderIndex
from ordertrail.events.journal.batches import NO_CHECKSUM
from ordertrail.events.journal.records import OpeningPositionsMissing, Received
from ordertrail.events.protocols.common import session
from ordertrail.events.protocols.ctci import receiving
from ordertrail.events.protocols.ctci.numbering.trials import Trials
from ordertrail.events.state import fills
from ordertrail.events.state.openings import Openings
from ordertrail.events.state.valuation import FINE, Valuation
from ordertrail.recovery import carrying, replay, story
from ordertrail.recovery.capture.recording import Recording
from ordertrail.recovery.recorder import Recorder
from ordertrail.recovery.resend import Resender
from ordertrail.recovery.snapshot import Snapshot
from ordertrail.recovery.soup.progress import VenueSession
from ordertrail.recovery.soup.session import SoupMachine

from . import subscriber

BUGS = {}
"""By name: what plants it, the invariant that must catch it, and which worlds it can be in."""


def caught_by(invariant, fits=lambda world: True):
    def register(plant):
        BUGS[plant.__name__] = (plant, invariant, fits)
        return plant

    return register


def _has_ctci(world):
    return "ctci" in world.protocols


def _has_no_ctci(world):
    return not _has_ctci(world)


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


@caught_by("recovers", _has_no_ctci)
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


@caught_by("recovers", _has_ctci)
def a_ctci_resend_does_not_fill_its_gap(patch):
    def read_output(original, *arguments):
        return structs.replace(original(*arguments), resend_of=None)

    _wrap(patch, receiving, "read_output", read_output)


@caught_by("books", _has_ctci)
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


@caught_by("honest", lambda world: world.is_tapped and _has_no_ctci(world))
def a_tap_says_nothing_of_what_it_missed(patch):
    patch.setattr(Recording, "_hole", lambda *_: iter(()))


@caught_by("times", lambda world: world.is_night)
def a_nights_stamps_all_count_from_one_midnight(patch):
    _wrap(patch, session, "stamp_origin", lambda original, *arguments: int(original(*arguments)))


@caught_by("positions", lambda world: world.office.carries)
def a_cost_is_carried_as_an_average_of_six_decimals(patch):
    def close_of(original, day):
        close = original(day)
        for at, held in enumerate(close.positions):
            cost = int(held.cost) // (abs(held.net) * FINE) * abs(held.net) * FINE
            close.positions[at] = structs.replace(held, cost=str(cost))
        return close

    _wrap(patch, carrying, "close_of", close_of)


@caught_by("positions", lambda world: world.office.carries and world.office.adjusts)
def later_days_do_not_follow_a_change(patch):
    patch.setattr(carrying.Carrier, "follower", lambda *_: None)


@caught_by("adjustments", lambda world: world.office.adjusts and _has_no_ctci(world))
def a_manual_fill_stays_when_the_venue_delivers_it(patch):
    patch.setattr(fills, "_manual_fill", lambda *_: None)


@caught_by("marks")
def a_broken_fill_still_gives_the_mark(patch):
    def of(original, valuation, position):
        value = original(valuation, position)
        own = [fill for fill in valuation._executions if fill.position == position.index]
        return structs.replace(value, last=max(own, key=lambda fill: fill.time, default=None))

    _wrap(patch, Valuation, "of", of)


@caught_by("honest", lambda world: world.office.has_files and _has_no_ctci(world))
def a_day_without_its_opening_file_starts_flat(patch):
    def reasons(original, openings):
        return (reason for reason in original(openings) if "not loaded" not in reason)

    _wrap(patch, Openings, "incomplete_because", reasons)


@caught_by("events once", _has_no_ctci)
def an_event_id_names_its_batch_by_number_alone(patch):
    for module in (emit, replay, story):
        _wrap(patch, module, "event_id_prefix", lambda original, number, _: original(number, NO_CHECKSUM))


@caught_by("honest", lambda world: any(getattr(port, "garbles", False) for port in world.ports))
def an_unreadable_message_is_only_an_anomaly(patch):
    patch.setattr(session.SessionBook, "cannot_read", session.SessionBook.anomaly)


@caught_by("honest", lambda world: not world.ends_healed)
def a_session_whose_end_we_missed_is_taken_as_ended(patch):
    def reasons(original, book):
        return [reason for reason in original(book) if "moved on" not in reason]

    _wrap(patch, session.SessionBook, "incomplete_because", reasons)


@caught_by("healthy", lambda world: world.office.has_files)
def an_opening_file_that_is_yet_to_be_read_raises_the_alert(patch):
    def opening(original, *arguments):
        for day, record in original(*arguments):
            is_notice = isinstance(record, OpeningPositionsMissing)
            yield day, structs.replace(record, is_fault=True) if is_notice else record

    _wrap(patch, Recorder, "_opening", opening)


@caught_by("stories")
def a_story_numbers_its_events_afresh(patch):
    def places(original, *arguments):
        return {batch: list(range(len(indexes))) for batch, indexes in original(*arguments).items()}

    _wrap(patch, OrderIndex, "places", places)
