"""The targets as ordinary tests, without atheris."""

import pytest

from .targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_passes_its_seeds_whole_and_cut_short(name):
    target = TARGETS[name]
    seeds = list(target.seeds())
    assert seeds
    for seed in seeds:
        target.run(seed)
        target.run(seed[: len(seed) * 2 // 3])


@pytest.mark.parametrize("name", ["soup-fold", "ctci-fold"])
def test_a_fold_target_notices_a_snapshot_that_forgets_its_fills(name, monkeypatch):
    monkeypatch.setattr("ordertrail.events.fold.day.index_fill", lambda book, execution: None)
    target = TARGETS[name]
    with pytest.raises(AssertionError, match="rows depend on the replay"):
        list(map(target.run, target.seeds()))
