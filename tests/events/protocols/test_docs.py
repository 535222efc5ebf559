"""The protocols' pages stay true to the codecs."""

import json
import re
from pathlib import Path

import pytest

from .support import codec_of

DOCS = Path(__file__).resolve().parents[3] / "docs"
PAGES = {
    "ouch-2.0": "ouch.md",
    "ouch-4.2": "ouch.md",
    "ouch-5.0": "ouch.md",
    "ouch-nordic-4": "nordic.md",
    "ouch-nordic-5": "nordic.md",
    "rash-1.1": "rash.md",
}


@pytest.mark.parametrize(("protocol", "page"), PAGES.items())
def test_a_page_names_every_message_and_every_field_that_can_be_sent(protocol, page):
    inbound = codec_of(protocol, "inbound").by_name
    fields = {name for layout in inbound.values() for name in layout.names}
    named = set(re.findall(r"`(\w+)`", (DOCS / page).read_text()))
    assert {*codec_of(protocol, "outbound").by_name, *inbound, *fields} - named == set()


@pytest.mark.parametrize(("protocol", "page"), PAGES.items())
def test_a_pages_example_order_can_be_sent(protocol, page):
    (example,) = re.findall(r'```json\n(\{"type": "enter_order".*?)```', (DOCS / page).read_text(), re.DOTALL)
    order, codec = json.loads(example), codec_of(protocol, "inbound")
    message = codec.encode(order)
    codec.check(message)
    assert codec.decode(message)["token"] == order["token"]
