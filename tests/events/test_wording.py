from ordertrail.events.journal import records
from ordertrail.events.wording import counted
from tests.support.ouch import accepted


def test_only_one_is_singular():
    assert [counted(count, "batch", "batches") for count in (0, 1, 1200)] == [
        "0 batches",
        "1 batch",
        "1,200 batches",
    ]


def test_the_books_speak_of_one_message_and_one_byte(desk):
    desk.receive(b"A")
    desk.receive(accepted("A"), first=3)
    desk.record(records.GapAbandoned, 3)
    assert "a message of 1 byte cannot" in desk.only("anomaly")["text"]
    assert "gave up on 1 message between 2 and 2" in [row["text"] for row in desk.rows("alert")]
