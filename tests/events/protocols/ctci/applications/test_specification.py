"""The specification's own samples, read from the specification."""

import re

import pytest

from ordertrail.events.journal import records
from ordertrail.events.protocols.ctci.applications import describe_input, describe_output
from ordertrail.events.protocols.ctci.inputs import Input
from tests.support.shared import assert_rows_match, shared_file

from .support import Station

SAMPLES = {
    "4.1.1": ["aces_order", "aces_order"],
    "4.1.2": ["aces_cancel"],
    "4.1.3": ["aces_replace"],
    "4.2.1": ["aces_order", "aces_order_received"],
    "4.2.2": ["aces_cancel_received"],
    "4.2.3": ["aces_replace_received"],
    "4.3.1": ["aces_confirm"],
    "4.3.2": ["aces_reject", "aces_reject"],
    "4.3.3": ["aces_execute"],
    "4.3.4": ["aces_confirm_cancel"],
    "4.3.5": ["aces_reject_cancel"],
    "4.3.6": ["aces_confirm_replace"],
    "4.3.7": ["aces_reject_replace"],
    "4.4.1": ["aces_confirmed"],
    "4.4.2": ["rejected"],
    "4.4.3": ["aces_executed"],
    "4.4.4": ["aces_canceled"],
    "4.4.5": ["aces_cancel_rejected"],
    "4.4.6": ["aces_canceled"],
    "4.4.7": ["aces_replace_rejected"],
    "4.4.8": ["aces_updated"],
    "4.4.10": ["rejected"],
    "5.1.2": ["cancel_order"],
    "5.1.3": ["replace_order_v1"],
    "5.1.4": ["replace_order"],
    "5.1.6": ["reinstate_order"],
    "5.2.1": ["accepted"],
    "5.2.2": ["canceled"],
    "5.2.3": ["amended"],
    "5.2.5": ["canceled"],
    "5.2.9": ["quote_updated"],
}
END_OF_SAMPLE = r"^(?:Line\b|The standard|\**Optional|#)"


@pytest.fixture(scope="module")
def samples():
    """Each section's sample messages, with their line ends where they survived, and no framing."""
    text = shared_file("specs/ctci-2005-07.md").read_text()
    found = {}
    for section, part in re.findall(r"^#+ ([45]\.[\d.]+) (.*?)(?=^#)", text, re.M | re.S):
        sample = re.split(END_OF_SAMPLE, re.split(r"SAMPLE MESSAGES?|\Z", part)[1], flags=re.M)[0]
        sample = re.sub(r" ?< ?(?:CR/)?LF ?> ?\n?", "\n", sample).replace("\\*", "*").replace("<BEL>", "\a")
        sample = re.sub(r"```|<SOH>|<SELECT --EE>|<STX> <ESC> ?1|OE CTCI TESTING -0100", "", sample)
        # The switch's header and trailer, and one Cyrillic letter that came with the conversion.
        sample = re.sub(r"\w+N2 ACES\d? \d{4} S|\d{12} \w+/\d{4}", "", sample).replace("\u0412", "B")
        parts = re.split(r"<ETX>|(?<=:KSEC\n)\n(?=REPORT)", sample)
        if messages := [message for message in parts if message.strip()]:
            found[section] = messages
    return found


def read(section, sample):
    header = re.search(r"(ORDER b|OTHER (?:[cC]|ACESP?)(?: [A-Z]{4}(?=\n))?)\s", sample)
    if header is None or section.startswith("4.4"):
        return describe_output(sample.split("\n"))
    name = re.search(r"[A-Z]{1,4} ?\d+(/\d+)?", sample[: header.start()])
    category, destination = header[1].split(" ", 1)
    body = sample[header.end() :].split("\n")
    return describe_input(Input("", name[0] if name else "", category, destination, body))


def test_every_sample_is_read_whole_as_its_own_type(samples):
    messages = {section: [read(section, text) for text in texts] for section, texts in samples.items()}
    assert {section: [message["type"] for message in each] for section, each in messages.items()} == SAMPLES
    assert [m for each in messages.values() for m in each if "unread" in m or "notes" in m] == []


def test_the_purge_sample_echoes_its_order(samples):
    message = read("4.4.10", samples["4.4.10"][0])
    assert "PURGED" in message["reason"]
    assert (message["request"]["type"], message["request"]["shares"]) == ("aces_order", 400)


def test_the_sample_day_gives_its_positions():
    stream = shared_file("samples/ctci.stream").read_bytes()
    desk = Station()
    while stream:
        length = int.from_bytes(stream[:2])
        desk.record(records.Received, 0, [stream[16 : length - 2]], 1)
        stream = stream[length:]
    assert_rows_match(desk.rows("position"), "samples/ctci.positions.jsonl")
    assert desk.only("session", "anomalies", "complete") == (0, True)
