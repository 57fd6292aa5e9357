"""A message that is stored and shown later is Polish on a Polish page, and English in the API."""

from tests.support.http import BATCH, equipment
from tests.support.portal import signed_in
from wholesale import clock
from wholesale.exports import inventory
from wholesale.messages import message
from wholesale.notifications.http.transport import Answer


def no_answer(seconds):
    return lambda *_: Answer(None, message("no answer within {seconds} s", seconds=seconds))


def test_a_rejected_tasks_cause(world):
    file = b"productId;charName\n1;a\n"
    reserved = world.reserve(size=len(file))
    world.upload(reserved.json, file)
    world.run()
    assert world.task("1")["description"].endswith(" Line 1: add the column newCharValue to the header.")
    page = signed_in(world, language="pl").open("/portal/tasks/1")
    assert "Wiersz 1: dodaj do nagłówka kolumnę newCharValue." in page.text


def test_a_rejected_exports_cause(world, monkeypatch):
    monkeypatch.setattr(inventory, "_overflows", lambda export: True)
    export_id = world.call("POST", f"{BATCH}/export", {}).json["id"]
    world.run()
    export = world.get(f"{BATCH}/export/{export_id}").json
    assert export["description"].startswith("The inventory has more rows than a sheet")
    page = signed_in(world, language="pl").open(f"/portal/exports/{export_id}")
    assert "Wierszy jest więcej, niż mieści arkusz" in page.text


def test_the_last_error_of_an_endpoint_and_of_a_parked_event(world):
    world.endpoint = no_answer(10)
    world.complete(equipment("1;serialNumber;NEW"))
    browser = signed_in(world, language="pl")
    assert "brak odpowiedzi w ciągu 10 s" in browser.open("/portal").text

    world.endpoint = no_answer(7)
    world.wait(10 * clock.MINUTE)
    assert "no answer within 7 s" in {event["lastError"] for event in world.undelivered()}
    page = browser.open("/portal/events/undelivered")
    assert "brak odpowiedzi w ciągu 7 s" in page.text
    assert "no answer" not in page.text
