"""What gateways and generated clients really send: headers on several lines, and offsets without a colon."""

import json
from urllib.parse import quote

import pytest

from tests.support.http import BATCH, PRODUCT, PROVIDER, V1, V2, equipment, gateway_event
from tests.support.portal import Page, signed_in
from tests.support.world import ME
from wholesale import clock
from wholesale.api.openapi import document
from wholesale.api.routes.registry import ROUTES
from wholesale.local import samples

OFFSETS = {
    "+0000": "+00:00",
    "+00": "+00:00",
    "-0000": "-00:00",
    "+0100": "+01:00",
    "-03": "-03:00",
    "+0545": "+05:45",
    "+01:00": "+01:00",
    "+01:90": "+02:30",
    "Z": "Z",
}
NO_OFFSETS = ("", "+0", "+010", "+01:", "+01000", "+01:00:00", "+2400", "+0160", "0100", "+01Z")


def with_lines(method, url, *lines, body=b""):
    """As the gateway gives it: `headers` has only the last value of each spelling of a name."""
    event = gateway_event(method, url, body, dict(lines))
    event["multiValueHeaders"] = {
        name: [value for given, value in lines if given == name] or [last]
        for name, last in event["headers"].items()
    }
    return event


def key_of(world, who):
    return "Authorization", f"Bearer {world.keys[who]}"


@pytest.mark.parametrize("names", [("cookie",) * 3, ("Cookie",) * 3, ("Cookie", "cookie", "COOKIE")])
def test_the_portal_keeps_its_session_and_language_when_the_cookies_come_apart(world, names):
    browser = signed_in(world)
    cookies = (f"wholesale_session={browser.cookies['wholesale_session']}", "wholesale_language=pl", "a=1,2")
    event = with_lines("GET", "/portal/products", *zip(names, cookies, strict=True))
    assert Page(browser, "", world.invoke("portal", event)).all("h1") == ["Produkty"]


def test_every_line_of_accept_language_counts(world):
    event = with_lines("GET", "/portal", ("accept-language", "pl"), ("accept-language", "en;q=0.5"))
    assert Page(None, "", world.invoke("portal", event)).soup.html["lang"] == "pl"


@pytest.mark.parametrize(
    ("first", "last", "status"),
    [("application/json", "text/xml", 200), ("application/json;q=0", "*/*", 406)],
)
def test_every_line_of_accept_counts(world, first, last, status):
    event = with_lines("GET", V1, key_of(world, ME), ("Accept", first), ("Accept", last))
    assert world.invoke("api", event)["statusCode"] == status


@pytest.mark.parametrize(("header", "status"), [("If-Match", 200), ("If-None-Match", 412)])
def test_every_line_of_a_precondition_counts(world, header, status):
    lines = (header, world.provider("GET", "/product/1").headers["ETag"]), (header, '"another"')
    body = json.dumps(samples.device("1")).encode()
    event = with_lines("PUT", f"{PROVIDER}/product/1", key_of(world, "provider"), *lines, body=body)
    assert world.invoke("api", event)["statusCode"] == status


def test_a_header_that_is_no_list_is_not_joined_when_a_proxy_repeats_it(world):
    event = with_lines("GET", V1, *[key_of(world, ME), ("TMF_REQUEST_SENDER", ME)] * 2)
    assert world.invoke("api", event)["statusCode"] == 200


def test_every_discriminator_maps_each_of_its_choices():
    def objects(value):
        if isinstance(value, dict):
            yield value
        if isinstance(value, dict | list):
            for child in value.values() if isinstance(value, dict) else value:
                yield from objects(child)

    whole = document(ROUTES)
    unions = [schema for schema in objects(whole) if "discriminator" in schema]
    assert unions
    for union in unions:
        field = union["discriminator"]["propertyName"]
        assert union["discriminator"].get("mapping") == {
            value: choice["$ref"]
            for choice in union["oneOf"]
            for name in [choice["$ref"].rpartition("/")[2]]
            for value in whole["components"]["schemas"][name]["properties"][field]["enum"]
        }


@pytest.mark.parametrize(("offset", "hours"), [("+0000", 0), ("+00", 0), ("+0100", 1), ("-03", -3)])
def test_every_time_in_a_request_takes_an_offset_without_a_colon(world, offset, hours):
    def written(moment):
        return clock.iso(moment + hours * clock.HOUR).replace("Z", f".000000{offset}")

    world.complete(equipment("1;serialNumber;EARLY"))
    world.wait(20 * clock.MINUTE)
    since = written(clock.now() - 10 * clock.MINUTE)
    world.complete(equipment("1;serialNumber;LATE"))
    for sent in (since, quote(since)):
        assert [task["id"] for task in world.get(f"{V2}?since={sent}").json] == ["2"]
        assert len(world.get(f"{BATCH}/event?since={sent}").json) == 3

    admin, delivered = world.new_key("admin"), len(world.attempts)
    assert world.call("POST", f"{BATCH}/notification/replay", {"since": since}, who=admin).status == 202
    world.run()
    assert len(world.attempts) == delivered + 3

    end = clock.now() + clock.DAY
    key = world.call("POST", f"{BATCH}/key", {"expiresAt": written(end)}, who=admin)
    assert key.json["expiresAt"] == clock.iso(end)


def test_a_product_stores_and_shows_every_offset_as_rfc_3339_has_it(world):
    def dates(product):
        return product["startDate"], product["terminationDate"]

    for day, (given, stored) in enumerate(OFFSETS.items(), 10):
        moment = f"2026-01-{day}T09:30:00.000000"
        fields = {"startDate": moment + given, "terminationDate": moment + given}
        assert world.put(samples.device("1") | fields).status == 200
        assert world.merge("2", **fields).status == 200
        assert world.sync("3", **fields).json[0]["status"] == "updated"
        assert world.sync("3", **fields).json[0]["status"] == "unchanged"
        for product in "123":
            assert dates(world.get(f"{PRODUCT}/{product}").json) == (moment + stored,) * 2
        world.run()
        (change, *_) = world.get(f"{PRODUCT}/1/history").json[0]["changes"]
        assert change["to"] == moment + stored


def test_what_is_no_offset_is_refused(world):
    for offset in NO_OFFSETS:
        moment = f"2026-01-01T00:00:00{offset}"
        assert world.get(f"{BATCH}/event?since={quote(moment)}").error == (400, 28), offset
        assert world.merge("1", startDate=moment).error == (400, 24), offset
