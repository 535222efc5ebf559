"""Whole days against the simulated switch, which keeps books of its own."""

from random import Random

import pytest

from ordertrail.events.fold.day import DayBooks, DayState
from ordertrail.events.protocols.ctci.station import stations_of
from ordertrail.recovery.snapshot import pack_snapshot, unpack_snapshot
from ordertrail.service.simulator import compare
from ordertrail.service.simulator.ctci_station import Habits
from ordertrail.service.simulator.ctci_switch import Faults
from tests.recovery.ctci.rig import Rig
from tests.support.desk import DAY


def trade(rig, inputs, steps):
    if rig.machine.status().state == "connected":
        for _ in range(inputs):
            rig.machine.send(rig.market.next_input(rig.wall), rig.now)
    rig.switch.release(steps)
    rig.run(0.1)


def assert_ends_with_the_switchs_books(rig):
    rig.run(30).switch.faults = Faults()
    rig.run(30)
    assert rig.column("session", "incomplete_because") == [[]]
    assert rig.differences() == []
    assert compare.execution_differences(rig.market.execution_rows(), rig.rows("execution")) == []
    assert len(set(rig.market.entered)) == len(rig.market.entered)
    assert rig.station.gaps == []


def test_a_day_of_over_70000_messages_with_2_percent_lost_both_ways_ends_with_the_switchs_books():
    rig = Rig().run()
    rig.switch.faults = Faults(lose_output=0.02, lose_input=0.02)
    while rig.column("session", "messages")[0] <= 70_000:
        for _ in range(20):
            trade(rig, 10, 40)
    assert_ends_with_the_switchs_books(rig)
    assert len(rig.inputs()) > 10_000
    assert rig.switch.retrieved > 1_400
    assert "sequence_disputed" not in rig.column("alert", "kind")


def stormy_day(seed):
    random = Random(seed)
    habits = Habits(
        digits=4 if seed % 3 == 1 else 6,
        first_retrieval=65_000 if seed % 3 == 2 else 1,
        names_first_original=seed % 2 == 1,
        records_overflow=seed % 4 > 1,
    )
    rig = Rig(habits, seed=seed).run()
    rig.switch.faults = Faults(0.03, 0.02, 0.02, 0.03, 0.02, 0.01)
    for _ in range(300):
        trade(rig, random.choice((0, 1, 2, 5)), 4)
        if random.random() < 0.02:
            random.choice((rig.cut, rig.restart, lambda: rig.restart(from_snapshot=True)))()
    return rig


def restored(books):
    """A station's sets come back as lists in any order, until the fold first looks at it."""
    again = DayBooks(unpack_snapshot(pack_snapshot(books)))
    assert stations_of(again.books[0])
    return again.state


@pytest.mark.parametrize("seed", range(6))
def test_losses_repeats_delays_cuts_and_crashes_end_with_the_switchs_books_and_a_replay_agrees(seed):
    rig = stormy_day(seed)
    assert_ends_with_the_switchs_books(rig)
    replayed = DayBooks(DayState(DAY))
    for batch in rig.journal.batches:
        replayed.apply(batch)
    assert restored(replayed) == restored(rig.books())
