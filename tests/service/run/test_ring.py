"""Growing files and FIFOs give each frame once, in the order of time."""

import os

import pytest

from ordertrail.events.times import HOUR
from ordertrail.service.run import ring as ring_module
from ordertrail.service.run.ring import Ring
from tests.service.importing.wire import OPENING, Talk, pcap

FRAMES = Talk().venue(bytes(240), size=10)
TIMES = [time for time, _ in FRAMES]
HEADER = len(pcap([]))


class Reader:
    def __init__(self, pattern, resumes_at=0):
        self.ring = Ring(str(pattern), resumes_at)
        self.skipped = False

    def times(self):
        times = []
        while (reading := self.ring.read()).frames or not reading.caught_up:
            times += [time for time, _, _ in reading.frames]
            self.skipped |= reading.skipped
        self.problem = reading.problem
        return times


@pytest.fixture
def follow(tmp_path, monkeypatch):
    monkeypatch.setattr(ring_module, "_REST_PER_SCAN", 0)
    readers = []
    yield lambda resumes_at=0: readers.append(Reader(tmp_path / "c*", resumes_at)) or readers[-1]
    for reader in readers:
        reader.ring.close()


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


def test_a_backlog_is_read_by_time_and_not_by_name(tmp_path, follow):
    for number in range(12):
        (tmp_path / f"c{(number + 5) % 12 or ''}").write_bytes(pcap(FRAMES[2 * number : 2 * number + 2]))
    reader = follow()
    assert (reader.times(), reader.skipped) == (TIMES, False)
    os.utime(tmp_path / "c5", (1, 1))
    assert reader.times() == []


def test_a_file_may_be_absent_empty_and_end_at_any_byte(tmp_path, follow):
    reader = follow()
    assert (reader.times(), reader.problem) == ([], f"no file matches {tmp_path}/c* yet")
    times = []
    for byte in pcap(FRAMES[:3]):
        append(tmp_path / "c", bytes([byte]))
        times += reader.times()
    assert (times, reader.skipped, reader.problem) == (TIMES[:3], False, None)


def test_files_that_are_written_over_in_place_are_read_anew(tmp_path, follow):
    reader, times = follow(), []
    for number in range(6):
        (tmp_path / f"c{number % 2}").write_bytes(pcap(FRAMES[4 * number : 4 * number + 4]))
        times += reader.times()
    assert (times, reader.skipped) == (TIMES, False)


def test_a_file_that_grows_after_the_next_has_begun_is_not_forgotten(tmp_path, follow):
    reader, first = follow(), pcap(FRAMES[:4])
    (tmp_path / "c1").write_bytes(first[:-9])
    (tmp_path / "c2").write_bytes(pcap(FRAMES[4:]))
    assert reader.times() == TIMES[:3] + TIMES[4:]
    append(tmp_path / "c1", first[-9:])
    assert reader.times() == [TIMES[3]]


def test_a_deleted_file_is_read_to_its_end_and_what_follows_is_in_doubt(tmp_path, follow):
    reader = follow()
    (tmp_path / "c1").write_bytes(pcap(FRAMES[:2]))
    assert reader.times() == TIMES[:2]
    append(tmp_path / "c1", pcap(FRAMES[2:4])[HEADER:])
    (tmp_path / "c9").write_bytes(pcap(FRAMES[20:]))
    (tmp_path / "c1").unlink()
    assert (reader.times(), reader.skipped) == (TIMES[2:4] + TIMES[20:], True)


@pytest.mark.parametrize(
    ("hours", "first_file", "skipped"), [(1.5, 1, False), (2.001, 1, False), (-1, 0, True)]
)
def test_a_restart_begins_a_little_before_its_checkpoint(tmp_path, follow, hours, first_file, skipped):
    frames = [(OPENING + number * HOUR, FRAMES[0][1]) for number in range(4)]
    for number, frame in enumerate(frames):
        (tmp_path / f"c{number}").write_bytes(pcap([frame]))
    reader = follow(OPENING + int(hours * HOUR))
    assert (reader.times(), reader.skipped) == ([time for time, _ in frames[first_file:]], skipped)


def test_other_files_and_damage_are_named_and_passed(tmp_path, follow):
    reader = follow()
    (tmp_path / "c.txt").write_text("these are notes, and not a capture")
    assert reader.times() == []
    assert "c.txt: it is no pcap or pcapng file" in reader.problem
    (tmp_path / "c1").write_bytes(pcap(FRAMES[:2]) + b"\xff" * 99)
    assert reader.times() == TIMES[:2]
    assert "c1 is damaged" in reader.problem
    (tmp_path / "c2").write_bytes(pcap(FRAMES[2:]))
    (tmp_path / "c.txt").unlink()
    assert (reader.times(), reader.skipped, reader.problem) == (TIMES[2:], True, None)


@pytest.mark.parametrize("read_between", [True, False])
def test_a_fifos_writer_may_die_inside_a_record_and_come_back(tmp_path, follow, read_between):
    os.mkfifo(tmp_path / "c")
    reader = follow()
    times = reader.times()
    (tmp_path / "c").write_bytes(pcap(FRAMES[:5])[:-4])
    times += reader.times() if read_between else []
    (tmp_path / "c").write_bytes(pcap(FRAMES[5:]))
    assert (times + reader.times(), reader.skipped) == (TIMES[:4] + TIMES[5:], True)
