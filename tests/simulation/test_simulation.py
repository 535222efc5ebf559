from collections import Counter
from itertools import count, islice

import pytest

from ordertrail.events.protocols import PROTOCOL_NAMES

from .__main__ import run_many
from .chance import Violation
from .planted import BUGS
from .world import World

SEEDS_PER_PROTOCOL = 30
EVERY_RUN_OF_SEEDS_MEETS = {
    "cut at any byte",
    "silent line",
    "crash before a commit",
    "crash during a commit",
    "crash after a commit",
    "unknown commit outcome",
    "damaged snapshot",
    "failover from a frozen writer",
    "day roll",
}


@pytest.mark.parametrize("number", range(len(PROTOCOL_NAMES)), ids=PROTOCOL_NAMES)
def test_every_invariant_holds(number):
    protocol, faults = PROTOCOL_NAMES[number], Counter()
    for seed in range(number * SEEDS_PER_PROTOCOL, (number + 1) * SEEDS_PER_PROTOCOL):
        world = World(seed, protocols=[protocol])
        try:
            world.run()
        except Exception as error:
            error.add_note(f"repeat: python -m tests.simulation --seed {seed} --protocol {protocol}")
            raise
        faults += world.chance.faults
    assert EVERY_RUN_OF_SEEDS_MEETS - set(faults) == set()


def test_every_invariant_holds_with_protocols_mixed(capsys):
    assert run_many(range(1000, 1020), []) == 0, capsys.readouterr().out


def test_a_seed_repeats_to_the_byte():
    first, second, other = (World(seed) for seed in (7, 7, 8))
    for world in (first, second, other):
        world.run()
    assert first.disk.catalog().checksum == second.disk.catalog().checksum != other.disk.catalog().checksum


@pytest.mark.parametrize("name", BUGS)
def test_a_planted_bug_is_caught(name, monkeypatch):
    plant, invariant, fits = BUGS[name]
    for seed in islice((seed for seed in count() if fits(World(seed))), 200):
        with monkeypatch.context() as patch:
            plant(patch)
            caught = _violated(seed)
        if caught == invariant:
            assert _violated(seed) is None, "the seed fails without the bug too"
            return
    pytest.fail(f"200 seeds did not break {invariant!r}")


def test_a_failure_prints_the_command_that_repeats_it(monkeypatch, capsys):
    plant, *_ = BUGS["an_order_is_written_before_it_is_durable"]
    plant(monkeypatch)
    assert run_many(range(5), ["ouch-4.2"]) == 1
    assert " -m tests.simulation --seed " in capsys.readouterr().out


def _violated(seed):
    try:
        World(seed).run()
    except Violation as violation:
        return violation.invariant
    return None


def test_a_late_answer_that_refutes_the_true_reading_of_four_digits_is_got_over():
    world = World(645)
    world.run()
    assert world.protocols == ["ctci"]
