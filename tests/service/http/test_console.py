import csv
import re

import pytest
from playwright.sync_api import expect

from tests.support import ouch

from .harness import AS_IF_PUBLIC, TOKEN, recording

MARKUP = "<img src=x>"


@pytest.fixture(scope="module")
def service(browser, tmp_path_factory):
    with recording(tmp_path_factory.mktemp("console"), limits={"FIRM": {"buy": 10_000}}) as service:
        service.say(
            ouch.accepted("FIRST", shares=800),
            ouch.executed("FIRST", 300, "10", 1),
            ouch.replaced("FIRST", "a b/c#?&", shares=500, price="10.5"),
            ouch.executed("a b/c#?&", 400, "10.5", 2),
            *ouch.trade("SALE", "S", 200, "11", 3),
            *ouch.trade(MARKUP, "B", 1, "1", 4, symbol="=1+<b>2", firm="<i>"),
            ouch.broken(MARKUP, 99),
        )
        yield service


def test_the_panels_show_the_books_and_keep_up_with_them(page, service):
    page.goto(service.url)
    position = page.locator("#positions tbody tr", has_text="ABCD").locator("td")
    expect(position).to_have_text(
        [
            "ABCD",
            "FIRM",
            "500",
            "10.2857",
            "11.00 last fill",
            "5,500.00",
            "+357.14",
            "+142.86",
            "700",
            "200",
            "100",
            "0",
        ]
    )
    expect(page.locator("#realized")).to_contain_text("+142.86 USD")
    expect(page.locator("#profit .figure")).to_have_text(["+500.00", "+142.86", "+357.14"])
    expect(page.locator("#incomplete")).to_be_hidden()
    expect(page.locator("#sessions")).to_contain_text(re.compile("connected.*No gaps"))
    expect(page.get_by_role("meter")).to_have_attribute("aria-valuenow", "72")
    expect(page.locator("#notices .pill").filter(has_text="pre alert")).to_be_visible()

    notices = service.get("/v1/alerts") + service.get("/v1/anomalies")
    page.get_by_role("button", name=f"Acknowledge {len(notices)}").click()
    expect(page).to_have_title("ordertrail")
    service.say(*ouch.trade("MORE", "B", 300, "10", 5, symbol="WXYZ"))
    expect(page.locator("#limits")).to_contain_text("102%")
    expect(page.locator("#exposure .figure")).to_have_text(["8,501.00", "8,501.00", "0.00"])
    expect(page.locator("#fills tbody tr").first).to_contain_text("WXYZ")
    expect(page).to_have_title("⚠ (1) ordertrail")


def test_a_search_leads_to_the_chain_with_its_raw_messages(page, service):
    page.goto(service.url)
    expect(page.locator("#orders")).to_contain_text("SALE")
    page.keyboard.press("/")
    page.keyboard.type("B/C#")
    expect(page.locator("#orders tbody a")).to_have_text(["FIRST"])
    expect(page.locator("#fills tbody a")).to_have_text(["FIRST", "FIRST"])
    page.locator("#orders tbody a").click()
    steps = ["order accepted", "order executed", "order replaced", "order executed"]
    expect(page.locator(".timeline h3")).to_have_text(steps)
    expect(page.locator("#story .summary")).to_contain_text("FIRST → a b/c#?&")
    page.locator(".timeline summary").nth(1).click()
    expect(page.locator(".timeline pre").nth(1)).to_be_visible()
    expect(page.locator(".timeline pre").nth(1)).to_contain_text(service.venue.messages[2][:16].hex(" "))

    service.say(ouch.canceled("a b/c#?&", 100))
    expect(page.locator(".timeline h3")).to_have_text([*steps, "order canceled"])
    expect(page.locator(".timeline pre").nth(1)).to_be_visible()
    page.reload()
    expect(page.locator(".timeline h3")).to_have_count(5)
    page.keyboard.press("Escape")
    expect(page.locator("#story")).to_be_hidden()


def test_venue_text_stays_text_on_the_page_and_in_an_export(page, service):
    page.goto(service.url)
    expect(page.locator("#positions")).to_contain_text("=1+<b>2")
    for panel in ("#orders", "#fills", "#notices"):
        expect(page.locator(f"{panel} a", has_text=MARKUP)).to_be_visible()
    with page.expect_download() as download:
        page.locator("#orders").get_by_role("button", name="CSV").click()
    with open(download.value.path(), newline="") as file:
        assert {row["order_id"]: row["symbol"] for row in csv.DictReader(file)}[MARKUP] == "'=1+<b>2"
    page.locator("#notices a", has_text=MARKUP).click()
    expect(page.locator(".timeline h3")).to_have_count(3)
    expect(page.locator("#story-title")).to_have_text(f"Order {MARKUP}")
    expect(page.locator(":is(main, aside) :is(img, b, i)")).to_have_count(0)


def test_behind_a_token_it_signs_in_and_rides_out_a_gap_and_a_restart(page, tmp_path):
    with recording(tmp_path, setup=AS_IF_PUBLIC) as service:
        page.goto(service.url)
        page.get_by_label("Token", exact=True).fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_text("That token was refused.")).to_be_visible()
        page.get_by_label("Token", exact=True).fill(TOKEN)
        page.keyboard.press("Enter")
        expect(page.locator("#sessions")).to_contain_text("1 message")

        service.kill()
        expect(page.get_by_role("alert")).to_contain_text("does not answer")
        service.venue.port.mirrors[0].rewinds_to = service.venue.release(20) - 5
        service.start(AS_IF_PUBLIC)
        expect(page.locator("#sessions")).to_contain_text("Gap 2 to 15")
        expect(page.locator("#incomplete")).to_contain_text("port: 14 messages are missing")
        expect(page.locator("#health")).to_contain_text("1 session to check")
        expect(page.locator("#banner")).to_be_hidden()
