"""A tap on Kafka: the standby goes on from the journal's checkpoint."""

import pytest

from tests.service.importing.wire import Talk, day_of, pcap, sequenced
from tests.support.processes import rows, running, wait_until
from tests.support.venue import write_config

from .journals import assert_events_equal_replay
from .sites import Service

pytestmark = pytest.mark.kafka


def test_a_standby_takes_over_inside_a_message_once_the_login_has_left_the_ring(tmp_path, kafka_location):
    session = {"protocol": "ouch-4.2", "tap": "ring*", "tap_port": 15000}
    config = write_config(tmp_path, {"port": session}, journal=kafka_location)
    talk, day = Talk(), sequenced(day_of())
    cut = len(sequenced(day_of()[:120])) + 9

    def recorded(count):
        return [(row["messages"], row["complete"]) for row in rows("sessions", kafka_location)] == [
            (count, True)
        ]

    (tmp_path / "ring1").write_bytes(pcap(talk.login() + talk.venue(day[:cut])))
    with running("run", config, log=tmp_path / "first.log") as first:
        Service(first, tmp_path / "first.log").says('"recording"')
        with running("run", config, log=tmp_path / "second.log") as second:
            Service(second, tmp_path / "second.log").says("standing by")
            wait_until(lambda: recorded(120), "the first file")
            first.kill()
            (tmp_path / "ring1").unlink()
            (tmp_path / "ring2").write_bytes(pcap(talk.venue(day[cut:]) + talk.close()))
            wait_until(lambda: recorded(200), "the second file")
    assert_events_equal_replay(kafka_location)
