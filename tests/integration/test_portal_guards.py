"""What holds on every page: sessions, scopes, other sites, users' text, both languages, and failures."""

import itertools
import re
import subprocess
import sys

import pytest
from botocore.exceptions import EndpointConnectionError

from tests.support.http import V2, equipment, links
from tests.support.portal import Browser, signed_in, words
from tests.support.runs import Runs
from tests.support.world import ME, OTHER
from tools import catalogues
from wholesale import clock
from wholesale.accounts import sessions
from wholesale.local import samples
from wholesale.notifications.http.transport import Answer
from wholesale.portal.pages.registry import ROUTES

STAGED = {"host": "abc123.execute-api.eu-central-1.amazonaws.com", "root": "/live"}
MARKUP = "<x-user onclick='1'>{{7*7}}{n}&amp;"
FILE = equipment("1;serialNumber;NEW")
FORMS = [route for route in ROUTES if route.method == "POST"]


def address(route):
    return "/portal" + route.path.format(task=1, run=1, operator=ME, product=1, export="0", key="0")


def test_a_browser_at_the_root_lands_on_the_portal_and_a_program_does_not(world):
    html = {"Accept": "text/html,*/*;q=0.8"}
    assert world.get("/", headers=html, who=None).headers["Location"] == "/portal"
    assert (
        world.get("/", headers=html | {"Host": STAGED["host"]}, who=None).headers["Location"]
        == "/live/portal"
    )
    assert [world.get("/", who=None).error, world.get("/", headers=html).error] == [(404, 60)] * 2
    world.configure(Portal="false")
    assert [world.get(path, headers=html, who=None).error for path in ("/", "/portal")] == [(404, 60)] * 2


def test_the_api_function_does_not_load_the_portal():
    code = "import sys, wholesale.api.app, wholesale.services; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert {"wholesale.api", "wholesale.portal", "jinja2"} & set(loaded.split()) == {"wholesale.api"}


def test_the_cookie_is_no_key_and_opens_only_the_portal(world, capsys):
    browser, key = Browser(world), world.keys[ME]
    cookie = browser.post("/portal/sign-in", key=f" {key}\n", follow=False).headers["Set-Cookie"]
    assert cookie.split("; ")[1:] == ["Path=/portal", "HttpOnly", "SameSite=Strict", "Secure"]
    (token,) = browser.cookies.values()
    seen = browser.open().html + str(world.stored()) + "".join(capsys.readouterr())
    assert (token in seen, key.rpartition(".")[2] in seen + cookie) == (False, False)
    assert world.get(V2, headers={"Cookie": cookie.partition(";")[0]}, who=None).error == (401, 40)
    assert world.get(V2, who=token).error == (401, 41)
    plain = browser.post("/portal/sign-in", {"X-Forwarded-Proto": "http"}, key=key, follow=False)
    assert "Secure" not in plain.headers["Set-Cookie"]


def test_signing_in_leads_back_to_the_page_and_never_elsewhere(world):
    asked = Browser(world).open("/portal/products?q=OLD1")
    wrong = asked.press("Sign in", key=world.keys[ME][:-1] + "x")
    assert (wrong.status, "unknown or revoked" in wrong.text, world.keys[ME][:-1] in wrong.html) == (
        401,
        True,
        False,
    )
    assert wrong.press("Sign in", key=world.keys[ME]).url == "/portal/products?q=OLD1"
    for elsewhere in (
        "//example.org",
        "https://example.org",
        "/../docs",
        "/a\r\nSet-Cookie: x",
        ".example.org",
    ):
        assert asked.press("Sign in", key=world.keys[ME], next=elsewhere).url == "/portal"


@pytest.mark.parametrize("end", ["sign-out", "sign-in", "revoked", "expired", "suspended", "time"])
def test_a_session_ends(world, end):
    issued = world.provider(
        "POST", f"/operator/{ME}/key", {"expiresAt": clock.iso(world.now + clock.HOUR)}
    ).json
    browser = signed_in(world, issued["key"] if end != "time" else ME)
    preview, kept = browser.tried(FILE), dict(browser.cookies)
    {
        "sign-out": lambda: preview.press("Sign out"),
        "sign-in": lambda: browser.post("/portal/sign-in", key=world.keys[OTHER]),
        "revoked": lambda: world.provider("DELETE", f"/operator/{ME}/key/{issued['id']}"),
        "expired": lambda: setattr(world, "now", world.now + clock.HOUR),
        "suspended": lambda: world.put_operator(ME, suspended=True),
        "time": lambda: setattr(world, "now", world.now + sessions.LIFETIME),
    }[end]()
    browser.cookies = kept
    refused = preview.press("Apply")
    assert (refused.status, refused.asks_for_key, "session has ended" in refused.text) == (401, True, True)
    assert refused.soup.select_one("[name=next]")["value"] == "/tasks/1"
    assert len(world.provider("GET", "/task").json) == 1


def test_no_form_works_from_another_site_or_with_another_sessions_token(world):
    browsers = {
        "operator": signed_in(world, world.new_key("admin")),
        "provider": signed_in(world, "provider"),
    }
    browsers["operator"].tried(FILE)
    tokens, theirs = {role: browser.token for role, browser in browsers.items()}, signed_in(world).token
    before = world.stored()
    for role, url in [("operator", "/portal/sign-out"), *((route.role, address(route)) for route in FORMS)]:
        post, own = browsers[role].post, tokens[role]
        replies = [
            post(url),
            post(url, token=theirs),
            post(url, {"Origin": "https://example.org"}, token=own),
            post(url, {"Sec-Fetch-Site": "same-site"}, token=own),
        ]
        assert [(reply.status, "another site" in reply.html) for reply in replies] == [(403, True)] * 4, url
    for origin in ("https://example.org", "null"):
        assert Browser(world).post("/portal/sign-in", {"Origin": origin}, key=world.keys[ME]).status == 403
    assert world.stored() == before


def test_each_key_reaches_what_its_scope_allows_and_no_more(world):
    def refused(who):
        browser = signed_in(world, who)
        token = browser.token
        pages = {
            (route.method, route.path): browser.post(address(route), token=token)
            if route.method == "POST"
            else browser.open(address(route))
            for route in ROUTES
            if (route.role == "provider") == (who == "provider")
            or not route.path.startswith(("/operators", "/run"))
        }
        assert all(page.status < 500 for page in pages.values())
        return {f"{method} {path}" for (method, path), page in pages.items() if page.status == 403}

    admin = {"GET /endpoint", "POST /endpoint", "POST /endpoint/test", "POST /endpoint/secret"}
    admin |= {"GET /keys", "POST /keys", "POST /keys/{key}/revoke"}
    write = {f"POST /tasks/{{task}}/{verb}" for verb in ("apply", "undo", "cancel")}
    write |= {"POST /events/replay", "POST /events/undelivered/retry"}
    assert [refused(world.new_key(scope)) for scope in ("read", "write", "admin")] == [
        admin | write,
        admin,
        set(),
    ]
    assert refused("provider") >= {f"POST {route.path}" for route in FORMS if route.role == "operator"}
    operator = signed_in(world, world.new_key("admin"))
    token = operator.token
    for route in (route for route in ROUTES if route.path.startswith(("/operators", "/run"))):
        page = (
            operator.post(address(route), token=token)
            if route.method == "POST"
            else operator.open(address(route))
        )
        assert page.status == 403, route.path


def test_a_read_key_previews_and_a_colleague_applies(world):
    preview = signed_in(world, world.new_key("read")).tried(FILE)
    assert ("Apply" in preview.buttons, "may only read" in preview.text) == (False, True)
    assert "Apply" not in signed_in(world, "provider").open(f"/portal/operators/{ME}/tasks/1").buttons
    signed_in(world).open(preview.url).press("Apply").settled()
    assert world.values("1")["serialNumber"] == "NEW"


def test_nothing_of_another_operators_is_shown(world):
    mine = signed_in(world)
    task, export = mine.tried(FILE).url, mine.open("/portal/exports").press("Start the export").settled().url
    other = signed_in(world, OTHER)
    for url in (task, f"{task}/report", export, f"{export}/file", "/portal/products/1"):
        assert other.open(url).status == 404, url
    assert other.post(f"{task}/apply", token=other.token).status == 404
    assert other.open(f"/portal/tasks?operator={ME}").all("tbody tr") == []
    assert other.open(f"/portal/products?operator={ME}").all(".lead a") == ["9"]
    world.stock(samples.access("500", OTHER, agreement="Provider's own"))
    assert "Provider's own" not in other.open("/portal/products/500").text


def crawl(browser):
    """Every page that links lead to, a few of each kind."""
    queue, seen, kinds = [f"{browser.root}/portal"], set(), []
    for url in queue:
        kind = re.sub(r"=[^&]*|(?<=products/)\w+", "", url)
        if url not in seen and "lang=" not in url and kinds.count(kind) < 2:
            seen.add(url)
            kinds.append(kind)
            if (page := browser.open(url)).status != 303:
                queue += [a["href"].partition("#")[0] for a in page.soup.select("a") if a["href"][0] != "#"]
                yield page


@pytest.mark.parametrize(("language", "site"), [("pl", STAGED), ("en", {})])
def test_every_page_is_in_the_language_links_rightly_and_keeps_users_text_as_text(world, language, site):
    world.put_operator(ME, name=MARKUP, priorityLinkLimitPercent=100)
    place = {"id": MARKUP, "name": MARKUP, "role": MARKUP}
    world.stock(samples.access("1234567890") | {"place": place, "description": MARKUP})
    key = world.provider("POST", f"/operator/{ME}/key", {"scope": "admin", "label": MARKUP}).json["key"]
    world.endpoint = lambda *_: Answer(None, "could not connect")
    file = equipment(f'1;serialNumber;"{MARKUP}"', f'"{MARKUP}";"{MARKUP}";x', "2;serialNumber;OLD2")
    world.complete(file, query="?dryRun=true", name=MARKUP)
    world.complete(file, name=MARKUP)
    world.complete(links("1234567890"), "subjectPriorityLinks")
    world.export(specification=MARKUP)
    lines = f'productId;char.serialNumber;char.serialNumbr\n1;"{MARKUP}";x\n404;x;x\n;x;x\n'
    Runs(world).sync(lines, fileName=MARKUP)
    world.wait(10 * clock.MINUTE)
    world.reserve()

    english = {entry.id for entry in catalogues.read("pl") if entry.id != entry.string}
    reached = set()
    for who, role in ((key, "operator"), ("provider", "provider")):
        for page in crawl(signed_in(world, who, language=language, **site)):
            assert (page.status, page.soup.html["lang"]) == (200, language), page.url
            assert not page.soup.select("x-user, [onclick], [style], style, script:not([src])"), page.url
            assert "unsafe-" not in page.headers["Content-Security-Policy"]
            targets = [
                e.get("action") or e.get("src") or e["href"] for e in page.soup.select("form, [src], link")
            ]
            assert all(target.startswith(f"{page.browser.root}/portal") for target in targets)
            assert bool(english.intersection(page.soup.stripped_strings)) == (language == "en"), page.url
            path = page.url.partition("/portal")[2].partition("?")[0]
            reached |= {(r.role, r.path) for r in ROUTES if r.role == role and r.pattern.fullmatch(path)}
            if path.endswith("/tasks/1"):
                assert words(page.soup.h1) == MARKUP
    pages = {
        (r.role, r.path) for r in ROUTES if r.method == "GET" and not r.path.endswith(("/report", "/file"))
    }
    assert pages <= reached


def test_the_switch_outranks_the_browsers_language_and_stays_on_the_page(world):
    page = signed_in(world, language="de, pl;q=0.8, en;q=0.5").open("/portal/products?q=OLD1")
    switched = page.follow("English")
    assert (page.all("h1"), switched.all("h1"), switched.url) == (["Produkty"], ["Products"], page.url)


def test_a_bad_address_gets_a_page_that_says_so(world):
    browser = signed_in(world)
    browser.tried(FILE)
    for url, status in {
        "/nowhere": 404,
        "/static/none.css": 404,
        "/static/../app.py": 404,
        "/tasks/99999999999999999999": 404,
        "/tasks?before=x": 400,
        "/tasks/1?start=-1": 400,
        "/tasks/1/report?format=pdf": 400,
        "/products?after=60%23A1": 400,
        "/events/undelivered?after=x": 400,
        "?lang=de": 400,
    }.items():
        page = browser.open(f"/portal{url}")
        assert (page.status, "Go to the first page" in page.text) == (status, True), url
    assert browser.open("/portal/tasks/1/apply").url == "/portal/tasks/1"
    assert browser.send("POST", "/portal", b"\xff", {"Content-Type": "multipart/form-data"}).status == 400


def test_a_file_of_the_portals_own_is_cached_only_under_its_version(world):
    browser = Browser(world)
    link = browser.open().soup.select_one("link[rel=stylesheet]")["href"]
    current, stale = browser.open(link), browser.open(link + "0")
    assert current.headers["Content-Type"].startswith("text/css")
    assert ("immutable" in current.headers["Cache-Control"], stale.headers["Cache-Control"]) == (
        True,
        "no-store",
    )


def fail_call(world, number, error):
    counter = itertools.count()

    def hook(call, proceed):
        if next(counter) == number:
            raise error
        return proceed(call.request)

    world.hook = hook


def test_whichever_call_fails_the_page_says_so_and_another_click_makes_one_task(world):
    preview = signed_in(world).tried(FILE)
    for number in range(12):
        fail_call(world, number, EndpointConnectionError(endpoint_url="secret detail"))
        page = preview.press("Apply")
        assert "secret detail" not in page.html
        assert page.status == 200 or (page.status, "failed on our side" in page.text) == (502, True)
    fail_call(world, 0, ZeroDivisionError("secret detail"))
    broken = preview.browser.open(preview.url)
    assert (broken.status, "secret detail" in broken.html) == (500, False)
    assert "1 product was changed" in broken.follow("Try again").follow("See the result").settled().text
    assert len(world.get(V2).json) == 2
