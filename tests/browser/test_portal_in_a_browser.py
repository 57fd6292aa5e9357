"""What only a browser shows: the script, the policy, downloads, the keyboard, and a phone's width."""

import re

import openpyxl
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support import showroom
from tests.support.http import PRODUCT, equipment
from wholesale.portal.pages.uploads import DIRECT_ABOVE


def choose(page, content, name="data.csv"):
    data = content if isinstance(content, bytes) else content.encode()
    page.locator("[type=file]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": data})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def serial(stack, product):
    return stack.http("GET", f"{PRODUCT}/{product}").json()["characteristic"][1]["value"]


def assert_usable(page):
    page.wait_for_load_state()
    found = Axe().run(page).response["violations"]
    serious = [
        (violation["id"], violation["nodes"][0]["html"])
        for violation in found
        if violation["impact"] in ("serious", "critical")
    ]
    assert serious == [], page.url
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url


def test_a_workbook_is_previewed_applied_and_undone(stack, visit):
    page, product = visit(), showroom.device_id(0)
    assert page.url == stack.portal
    assert_usable(page)
    page.get_by_label("API key").fill(stack.admin_key)
    press(page, "Sign in")
    choose(page, showroom.workbook(), "swaps.xlsx")
    expect(page.locator(".counts b")).to_have_text(["78", "12", "5"])
    assert_usable(page)
    assert serial(stack, product) == showroom.serial(0)

    page.reload()
    page.get_by_role("button", name="Apply").dblclick()
    expect(page.get_by_text("48 products were changed")).to_be_visible()
    assert serial(stack, product) == showroom.serial(0, "5A544547")
    with page.expect_download() as report:
        follow(page, "Download the report")
    assert report.value.suggested_filename == "swaps_result.xlsx"

    press(page, "Undo")
    expect(page.locator("#rows ins").first).to_have_text(showroom.serial(0))
    assert serial(stack, product) == showroom.serial(0)
    assert page.evaluate("[document.cookie, localStorage.length, sessionStorage.length]") == ["", 0, 0]
    press(page, "Sign out")
    expect(page.get_by_label("API key")).to_be_visible()


def test_an_export_is_edited_and_dropped_back_and_the_product_found(stack, visit, tmp_path):
    page = visit(stack.admin_key)
    follow(page, "Export")
    press(page, "Start the export")
    with page.expect_download() as export:
        follow(page, "Download")
    export.value.save_as(file := tmp_path / "export.xlsx")
    book = openpyxl.load_workbook(file)
    row = next(
        row for row in book.active.rows if (row[0].value, row[1].value) == ("111122334", "serialNumber")
    )
    row[2].value = "EDITED-1"
    book.save(file)

    follow(page, "Import")
    page.wait_for_load_state()
    dropped = page.evaluate_handle(
        "bytes => { const data = new DataTransfer();"
        " data.items.add(new File([new Uint8Array(bytes)], 'export.xlsx')); return data }",
        list(file.read_bytes()),
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": dropped})
    expect(page.locator("#rows ins")).to_have_text(["EDITED-1"])
    press(page, "Apply")
    expect(page.get_by_text("1 product was changed")).to_be_visible()
    follow(page, "Products")
    page.get_by_role("searchbox").fill("111122334")
    page.keyboard.press("Enter")
    expect(page.locator("tbody tr")).to_have_count(1)
    follow(page, "111122334")
    expect(page.locator("dd").get_by_text("EDITED-1").first).to_be_visible()


def test_a_large_file_goes_straight_to_the_bucket_and_survives_a_broken_connection(stack, visit):
    page, puts = visit(stack.admin_key), []

    def first_breaks(route):
        puts.append(route.request.method)
        route.abort() if len(puts) == 1 else route.continue_()

    page.route(re.compile("/input/"), first_breaks)
    rows = DIRECT_ABOVE // 2000 + 1
    choose(page, equipment(*(f"123456789;serialNumber;{number:02000}" for number in range(rows))))
    expect(page.locator(".counts b")).to_have_text(["1", "0", "0", f"{rows - 1:,}"])
    assert (puts, ["ERR_FAILED" in error for error in page.errors]) == (["PUT", "PUT"], [True])
    page.errors.clear()
    assert_usable(page)


def test_the_keyboard_reaches_the_file_and_a_bad_one_is_explained_in_polish(stack, visit):
    page = visit(stack.admin_key, "pl-PL")
    with page.expect_file_chooser() as chooser:
        for key in ("Tab", "Enter", "Tab", "Space"):  # The first stop skips the menu.
            page.keyboard.press(key, delay=50)
    chooser.value.set_files({"name": "stary.xls", "mimeType": "text/csv", "buffer": b"\xd0\xcf\x11\xe0"})
    expect(page.get_by_role("alert")).to_contain_text("zapisz go jako skoroszyt Excela")
    assert ["400" in error for error in page.errors] == [True]
    page.errors.clear()
    assert_usable(page)


def test_a_new_key_is_shown_once_and_a_reload_issues_no_other(stack, visit):
    page = visit(stack.admin_key, permissions=["clipboard-read", "clipboard-write"])
    follow(page, "Keys")
    page.get_by_label("Label").fill("Helpdesk")
    press(page, "Issue the key")
    press(page, "Copy")
    expect(page.get_by_text("Copied")).to_be_visible()
    key = page.evaluate("navigator.clipboard.readText()")
    page.reload()
    expect(page.get_by_text("Helpdesk")).to_have_count(1)
    assert key not in page.content()

    colleague = visit(key)
    row = page.get_by_role("row", name="Helpdesk")
    row.get_by_text("Revoke…").click()
    row.get_by_role("button", name="Revoke the key").click()
    expect(page.get_by_text("The key is revoked.")).to_be_visible()
    colleague.reload()
    expect(colleague.get_by_text("Your session has ended")).to_be_visible()


def test_a_file_is_tried_without_the_script(stack, visit):
    page = visit(stack.admin_key, java_script_enabled=False)
    choose(page, equipment("123456789;modelCode;PLAIN"), "plain.csv")
    press(page, "Check the file")
    expect(page.get_by_role("heading", level=1)).to_have_text("plain.csv")


OWN = "/ /tasks /exports /products /products/123456789 /links /events /events/undelivered /endpoint /keys"
PAGES = {
    "admin_key": OWN,
    "provider_key": "/ /operators /operators/4 /tasks",
}


@pytest.mark.parametrize(("locale", "width"), [("pl-PL", 360), ("en-GB", 1280)])
@pytest.mark.parametrize("key", PAGES)
def test_no_page_has_a_serious_fault_of_accessibility_or_is_wider_than_the_screen(
    stack, visit, key, locale, width
):
    page = visit(getattr(stack, key), locale, width)
    for path in PAGES[key].split():
        page.goto(stack.portal + path)
        page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
        assert_usable(page)


@pytest.mark.parametrize(("width", "padding"), [(360, 0), (1280, DIRECT_ABOVE)], ids=["small", "large"])
def test_the_provider_chooses_an_export_and_reads_its_plan(stack, visit, width, padding):
    page = visit(stack.provider_key, width=width)
    follow(page, "Sync")
    page.locator("summary").click()
    page.locator("#missing").select_option("report")
    assert_usable(page)
    line = f'{{"id": "{showroom.device_id(0)}", "description": "Swapped"}}\n'
    choose(page, line + (" " * 999 + "\n") * (padding // 999))
    expect(page.locator(".verdict")).to_contain_text("are missing from the file")
    expect(page.locator(".change")).to_contain_text("Swapped")
    assert_usable(page)
