from ordertrail.recovery.recorder import COMMIT_BYTES
from ordertrail.service.run.commit_size import FIRST_BYTES, CommitSize


def limits(size, bytes_per_second, commits=6):
    for _ in range(commits):
        size.note(size.limit, size.limit / bytes_per_second)
        yield size.limit


def test_commits_grow_on_a_quick_journal_shrink_on_a_slow_one_and_grow_again():
    size = CommitSize()
    assert list(limits(size, 10_000_000)) == [COMMIT_BYTES] * 6
    assert list(limits(size, 30_000)) == [45_000] * 6
    assert list(limits(size, 10_000_000, 2)) == [180_000, COMMIT_BYTES]


def test_an_outage_during_a_small_commit_shrinks_nothing():
    size = CommitSize()
    size.note(500, 60)
    assert size.limit == FIRST_BYTES
