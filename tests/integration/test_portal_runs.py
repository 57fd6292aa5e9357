"""The provider's pages for sync runs."""

import json

import pytest

from tests.support.portal import signed_in
from tests.support.runs import changed, export, order_system
from wholesale.sync.runs import requests

PRODUCTS = order_system(12)
ALL_TERMINATED = changed(PRODUCTS, {"status": "terminated"})


@pytest.fixture
def browser(runs):
    runs.sync(PRODUCTS)
    return signed_in(runs.world, "provider")


def test_a_file_is_planned_applied_and_undone(runs, browser):
    file = export(changed(PRODUCTS, {"char.macAddress": "<b>NEW"}, ["100"])) + "7;;;odd;;;\n"
    plan = browser.open().follow("Sync").choose(file).settled()
    assert "nothing has changed yet" in plan.text
    assert plan.all(".change") == ["M100 → <b>NEW"]
    assert plan.follow("Error").all("td.line") == ["14"]
    done = plan.press("Apply").settled()
    assert ("1 product was changed" in done.text, runs.world.values("100")["macAddress"]) == (True, "<b>NEW")
    assert "files" in done.follow("Report for Excel").headers["Location"]
    undo = done.press("Preview an undo").settled()
    assert undo.all(".change") == ["<b>NEW → M100"]
    undo.press("Apply").settled()
    assert runs.world.values("100")["macAddress"] == "M100"
    assert "has taken this one back" in browser.open(done.url).text
    assert browser.open("/portal/runs").all("td .badge") == ["Done", "Undone", "Done"]


def test_a_held_run_is_on_the_first_page_and_says_why(runs, browser):
    held = runs.sync(ALL_TERMINATED)
    first = browser.open()
    assert first.all("#sync .badge") == ["Held"]
    page = first.follow("Read its plan")
    assert "Operator 4 has 6 active products. 6 products would be terminated." in page.text
    polish = signed_in(runs.world, "provider", language="pl").open(page.url)
    assert "Operator 4 ma 6 aktywnych produktów. 6 produktów zostałoby zakończonych." in polish.text
    assert "12 products were changed" in page.press("The file is right").settled().text
    assert runs.get(held["id"])["counts"]["terminated"] == 12


def test_a_held_run_is_cancelled(runs, browser):
    page = browser.open(f"/portal/runs/{runs.sync(ALL_TERMINATED)['id']}")
    assert "The run was cancelled. Nothing was written." in page.press("Cancel").settled().text
    assert "had already ended" in page.press("Cancel").text


def test_a_large_file_goes_straight_to_the_bucket(runs, browser):
    file = export(ALL_TERMINATED)
    target = json.loads(browser.open("/portal/runs").choose(file[:10], size=len(file)).html)
    assert "Waiting for the file" in browser.open(target["next"]).text
    runs.world.upload({"uploadUrl": target["url"]}, file)
    assert "The brake would hold this run." in browser.open(target["next"]).settled().text


def test_an_unreadable_file_says_why(browser):
    assert "productId" in browser.open("/portal/runs").choose("a;b\n1;2\n").settled().text
    assert "The file is empty." in browser.open("/portal/runs").choose("").text


def test_the_operators_list_counts_their_products(runs, browser, monkeypatch):
    def sizes():
        return browser.open("/portal/operators").all("td:last-child")

    runs.sync(changed(PRODUCTS, {"status": "terminated"}, ["101", "103", "105"]))
    assert sizes() == ["6", "3"]
    monkeypatch.setattr(requests, "COUNTED_AT_ONCE", 4)
    assert sizes() == ["about 6", "3"]
