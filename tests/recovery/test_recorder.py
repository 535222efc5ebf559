from ordertrail.events.journal.records import Received
from tests.support.desk import Desk
from tests.support.venue import Venue


def test_small_commits_split_a_long_record_and_give_the_same_books():
    venue = Venue()
    venue.port.release(1_000)
    whole, split = Desk(), Desk()
    whole.receive(*venue.messages)

    recorder, sizes = split.recorder, []
    recorder.submit(split.day, Received(split.session, split.venue_session, split.time, 1, venue.messages))
    while not recorder.idle:
        commit = recorder.prepare(4_096)
        split.journal.append(commit.batches, commit.catalog)
        recorder.apply(commit)
        sizes.append(sum(len(batch.data) for batch in commit.batches))

    assert max(sizes) <= 2 * 4_096 < sum(sizes) / 4
    assert recorder.backlog_bytes == 0
    assert split.rows("order") == whole.rows("order") != []
