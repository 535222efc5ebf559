"""The console under `serve`, on a journal of two scripted days."""

import csv
import re

import pytest
from playwright.sync_api import expect

from ordertrail.events.journal import records
from ordertrail.events.money import SCALE
from ordertrail.events.times import HOUR, SECOND
from ordertrail.service.journals import open_journal
from tests.support import ouch
from tests.support.desk import DAY, Desk
from tests.support.serving import serving

LATEST = "2026-03-18"
REASON = "<b>Nasdaq</b> rang"
FLOOD = 110


def trade(desk, hour, token, side, shares, price, **terms):
    stamp = int(hour * HOUR)
    desk.receive(
        ouch.accepted(token, side, shares, price, timestamp=stamp, **terms),
        ouch.executed(token, shares, price, desk.next, timestamp=stamp),
    )


def first_day(desk):
    trade(desk, 10, "MORNING", "B", 300, "10")
    trade(desk, 12, "NOON", "S", 100, "12")
    trade(desk, 14, "LATE", "T", 50, "40", symbol="WXYZ")
    desk.time += 6 * HOUR
    desk.submit(records.MarksSet(desk.time, {"ABCD": 13 * SCALE}))
    desk.record(records.Ended)


def latest_day(desk):
    desk.open("DAY2", LATEST)
    desk.submit(
        records.OpeningPositionsSet(
            desk.time, [records.OpeningPosition("FIRM", "ERIC", "SEK", -10, 80 * SCALE)]
        )
    )
    desk.submit(records.MarksSet(desk.time, {"ERIC": 70 * SCALE}))
    trade(desk, 9.5, "BUSTED", "B", 100, "10")
    desk.receive(ouch.canceled("NOBODY", 1))
    for fields in (
        {"kind": "break", "exec_id": "1"},
        {"kind": "fill", "exec_id": "77", "side": "buy", "quantity": 20, "price": 11 * SCALE}
        | {"symbol": "ABCD", "firm": "FIRM", "currency": "USD"},
    ):
        desk.submit(records.Adjusted("port", "DAY2", desk.time, by="ann", reason=REASON, **fields))
    desk.receive(ouch.accepted("HELD"), first=desk.next + 2)
    desk.submit(records.AlertRaised(desk.time + SECOND, "tap_silent", "the oldest"))
    for number in range(FLOOD):
        desk.recorder.submit(
            LATEST,
            records.AlertRaised(desk.time + (2 + number) * SECOND, "quote_updated", f"number {number}"),
        )
    desk.commit()


def client_ids(desk):
    terms = {"side": "B", "price": "20", "symbol": "EFGH", "timestamp": 11 * HOUR + SECOND // 4}
    desk.receive(
        {"type": "accepted", "token": "1", "shares": 700, "client_order_id": "alpha-first"} | terms,
        {
            "type": "replaced",
            "previous_token": "1",
            "token": "2",
            "shares": 400,
            "client_order_id": "alpha-second",
        }
        | terms,
    )


@pytest.fixture(scope="module")
def url(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with open_journal(str(folder / "days.db"), write=True) as journal:
        journal.acquire()
        desk = Desk(journal=journal)
        first_day(desk)
        latest_day(desk)
        client_ids(Desk("ouch-5.0", journal, "five", day=LATEST, venue_session="DAY2"))
    with serving(folder / "days.db", folder) as (_, http):
        yield str(http.base_url).rstrip("/") + "/"


def cells(page, panel, text):
    return page.locator(f"{panel} tbody tr", has_text=text).locator("td")


def test_the_day_and_the_time_are_in_the_address_through_reload_and_back(page, url):
    net, profit = cells(page, "#positions", "ABCD").nth(2), page.locator("#profit .figure")
    page.goto(url)
    expect(net).to_have_text("20")
    page.locator("#day").select_option(DAY)
    expect(page).to_have_url(f"{url}?day={DAY}")
    expect(cells(page, "#positions", "ABCD")).to_contain_text(
        ["200", "13.00 loaded", "2,600.00", "+600.00", "+200.00"]
    )
    expect(profit).to_have_text(["+800.00", "+200.00", "+600.00"])
    expect(page.locator("#exposure .figure")).to_have_text(["4,600.00", "2,600.00", "2,000.00"])
    expect(page.locator("#incomplete")).to_be_hidden()

    page.get_by_label("As of").fill("11:59:59.999")
    page.keyboard.press("Enter")
    expect(page).to_have_url(f"{url}?day={DAY}&at={DAY}T11:59:59.999-04:00")
    for _ in ("before", "after a reload"):
        expect(page.locator("#past")).to_contain_text(f"as of 11:59:59.999 on {DAY}, New York time")
        expect(cells(page, "#positions", "ABCD")).to_contain_text(["300", "10.00 last fill"])
        expect(page.locator("#orders tbody a")).to_have_text(["MORNING"])
        expect(profit).to_have_text(["0.00"] * 3)
        page.reload()
    page.get_by_label("Times").select_option("UTC")
    expect(page.get_by_label("As of")).to_have_value("15:59:59.999")
    with page.expect_download() as download:
        page.locator("#positions").get_by_role("button", name="CSV").click()
    with open(download.value.path(), newline="") as file:
        assert [row["net"] for row in csv.DictReader(file)] == ["300"]

    page.go_back()
    expect(net).to_have_text("200")
    expect(page.get_by_label("As of")).to_have_value("")
    page.go_back()
    expect(net).to_have_text("20")
    expect(page.locator("#day")).to_have_value("")
    expect(page.locator("#past")).to_be_hidden()


def test_the_chart_tells_the_figures_under_the_pointer_and_a_click_goes_there(page, url):
    page.goto(f"{url}?day={DAY}")
    plot = page.locator("#profit .plot")
    expect(plot.get_by_role("img")).to_have_accessible_name(f"P&L over {DAY}, in USD")
    about_one = {"x": plot.bounding_box()["width"] * 0.75, "y": 40}
    plot.hover(position=about_one)
    expect(page.locator("#profit .figure")).to_have_text(["+600.00", "+200.00", "+400.00"])
    plot.click(position=about_one)
    expect(page).to_have_url(re.compile(r"&at=2026-03-17T1[23]:\d\d:00-04:00$"))
    expect(page.locator("#orders tbody a")).to_have_text(["NOON", "MORNING"])

    page.get_by_role("button", name="Back to the latest").click()
    expect(page).to_have_url(url)
    expect(page.locator("#exposure .figure")).to_have_text(["220.00", "220.00", "0.00"])
    page.get_by_role("button", name="SEK").click()
    expect(page.locator("#exposure .figure")).to_have_text(["700.00", "0.00", "700.00"])
    expect(page.locator("#unrealized")).to_contain_text("+100.00 SEK")


def test_an_address_that_cannot_be_used_says_why(page, url):
    page.goto(f"{url}?day=2001-01-01")
    expect(page.locator("#positions")).to_have_attribute("data-problem", re.compile("nothing for 2001-01-01"))
    page.goto(f"{url}?at=<i>noon")
    expect(page.locator("#positions")).to_have_attribute("data-problem", re.compile("neither a time of day"))
    expect(page.locator("#past")).to_contain_text("<i>noon")
    page.goto(f"{url}?day={DAY}&at=10:30")
    expect(page.locator("#orders tbody a")).to_have_text(["MORNING"])


def test_alerts_come_by_severity_and_page_by_page_and_a_flood_hides_no_critical_one(page, url):
    page.goto(url)
    texts, older = page.locator("#notices .notice p"), page.get_by_role("button", name="Older")
    expect(page.locator("#health")).to_contain_text("1 critical alert")
    everything = [f"number {number}" for number in reversed(range(FLOOD))] + ["the oldest", "NOBODY"]
    for first in range(0, len(everything), 25):
        if first:
            older.click()
        expect(texts).to_have_text([re.compile(rf"{each}\b") for each in everything[first : first + 25]])
    expect(older).to_be_disabled()
    expect(page.locator("#notice-range")).to_have_text("101 to 112 of 112")
    page.get_by_role("button", name="Newer").click()
    expect(texts.first).to_have_text(everything[75])

    page.get_by_role("button", name="Critical").click()
    expect(texts).to_have_text(["the oldest"])
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#health")).not_to_contain_text("critical")


def test_an_order_has_its_time_and_size_and_any_of_its_client_order_ids_finds_it(page, url):
    page.goto(url)
    expect(page.locator("#orders tbody a").last).to_have_text("BUSTED")
    page.get_by_label("Search orders").fill("ALPHA-SEC")
    expect(page.locator("#orders tbody a")).to_have_text(["1"])
    expect(cells(page, "#orders", "EFGH")).to_contain_text(["11:00:00.250", "700", "400", "alpha-first"])
    page.locator("#orders tbody a").click()
    expect(page.locator("#story .summary")).to_contain_text(
        re.compile("700 EFGH.*client order id alpha-first")
    )
    page.go_back()
    expect(page.locator("#story")).to_be_hidden()


def test_adjustments_show_among_the_fills_in_their_own_list_and_in_a_story(page, url):
    page.goto(url)
    expect(page.locator("#fills tbody .pill")).to_have_text(["manual", "adjusted"])
    page.locator("#fills a", has_text="manual").click()
    expect(page.locator(".timeline li")).to_contain_text([f"ann: {REASON}"])
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Adjustments").click()
    expect(page.locator("#fills .notice")).to_contain_text(["buy 20 ABCD at 11.00", f"ann: {REASON}"])
    page.locator("#fills a", has_text="BUSTED").click()
    expect(page.locator(".timeline li", has_text="trade broken")).to_contain_text(f"ann: {REASON}")
    expect(page.locator(":is(main, aside) b")).to_have_count(0)


def test_at_400_px_nothing_lies_off_the_side_and_the_reasons_come_first(page, url):
    def sticking_out():
        return page.evaluate(
            """() => [...document.querySelectorAll("body *:not(option)")]
                .filter((node) => node.getBoundingClientRect().right > 400.5).map((node) => node.outerHTML)"""
        )

    page.set_viewport_size({"width": 400, "height": 800})
    page.goto(f"{url}?at=23:00")
    expect(page.locator("#incomplete")).to_contain_text("port: 2 messages are missing")
    expect(page.locator("#incomplete")).to_be_in_viewport(ratio=1)
    expect(page.locator("[aria-busy]")).to_have_count(0)
    expect(page.locator("#orders")).to_contain_text("alpha-first")
    assert sticking_out() == []
    assert all(page.locator(control).bounding_box()["width"] > 90 for control in ("#day", "#at", "#zone"))
    page.locator("#orders a", has_text="BUSTED").click()
    page.locator(".timeline summary").first.click()
    assert sticking_out() == []
