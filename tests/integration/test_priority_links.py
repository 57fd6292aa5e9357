import pytest

from tests.support.http import BATCH, LINKS, PROVIDER, V2, links
from tests.support.world import ME, OTHER
from wholesale.clock import DAY
from wholesale.files.layout import BAD_LINK_ID
from wholesale.local import samples
from wholesale.priority import rules
from wholesale.tasks.task import CANCELLED

MONTH = 31 * DAY  # From 15 January.


@pytest.fixture(autouse=True)
def _six_links_of_which_three_may_have_priority(world):
    world.put_operator(ME, priorityLinkLimitPercent=50)
    world.stock(*(samples.access(f"0{number}") for number in range(11, 17)), samples.access("99", OTHER))


def verdict(world, *ids, **options):
    task = world.task(world.complete(links(*ids), LINKS, **options))
    return task.get("rejectionCode", task["state"])


def test_the_file_replaces_the_set_and_the_old_version_is_deleted(world):
    task_id = world.complete(links("013", "011", "011", "012"), LINKS)
    assert world.states_notified(task_id) == ["inprogress", "done"]
    assert world.report(task_id) == [[link, ""] for link in ("013", "011", "011", "012")]
    assert [page.json for page in world.pages(f"{BATCH}/priorityLink?limit=2")] == [
        [{"linkId": "011"}, {"linkId": "012"}],
        [{"linkId": "013"}],
    ]
    stale_page = world.get(f"{BATCH}/priorityLink?limit=2").next
    world.now += MONTH
    assert verdict(world, "014") == "done"
    assert world.get(f"{PROVIDER}/operator/{ME}/priorityLink", who="provider").json == [{"linkId": "014"}]
    assert (len(world.objects("priority/")), world.priority_links(OTHER)) == (1, [])
    assert world.get(stale_page).error == (400, 28)


def test_01_comes_first_and_lasts_a_calendar_month(world):
    assert verdict(world, "011") == "done"
    world.now += MONTH - 1
    task_id = world.complete(links("012", "013", "014", "99"), LINKS)
    assert (
        world.task(task_id)["description"]
        == "Próba aktualizacji bazy podmiotów częściej niż 1 raz na 1 miesiąc."
    )
    assert (world.states_notified(task_id), world.priority_links()) == (["rejected"], ["011"])
    world.now += 1
    assert verdict(world, "012") == "done"


def test_02_comes_before_03_and_counts_only_active_access_products(world):
    task = world.task(world.complete(links("011", "012", "013", "99"), LINKS))
    assert (task["rejectionCode"], task["description"]) == (
        "02",
        "Przekroczenie progu % dla łączy w przesłanym pliku.",
    )
    world.provider("DELETE", "/product/016")
    assert verdict(world, "011", "012", "013") == "02"
    assert verdict(world, "011", "012") == "done"


def test_03_for_one_bad_row_and_lost_zeros_are_never_guessed(world):
    task_id = world.complete(links("011", "12", "99", "1 2"), LINKS)
    assert world.descriptions(task_id) == ["", rules.NO_SERVICE, rules.NOT_OWNED, BAD_LINK_ID]
    assert (world.task(task_id)["rejectionCode"], world.priority_links()) == ("03", [])


def test_links_are_checked_to_the_last_however_many_rounds_it_takes(world, monkeypatch):
    monkeypatch.setattr("wholesale.tasks.running.links._LINKS_AT_ONCE", 2)
    task_id = world.complete(links("12", "011", "99"), LINKS)
    assert world.descriptions(task_id) == [rules.NO_SERVICE, "", rules.NOT_OWNED]


def test_the_agreement_is_the_providers_to_name(world):
    world.configure(PriorityAgreement="Inna")
    assert world.descriptions(world.complete(links("011"), LINKS)) == ["łącze jest w innej umowie niż „Inna”"]


def test_a_dry_run_spends_no_update(world):
    assert verdict(world, "011", query="?dryRun=true") == "done"
    assert (world.priority_links(), world.attempts) == ([], [])
    assert verdict(world, "011") == "done"
    assert verdict(world, "011", query="?dryRun=true") == "01"


def test_a_cancelled_task_is_rejected(world):
    task_id = world.submit(links("011"), LINKS)
    world.call("POST", f"{V2}/{task_id}/cancel")
    world.run()
    assert (world.states_notified(task_id), world.descriptions(task_id), world.priority_links()) == (
        ["rejected"],
        [CANCELLED],
        [],
    )


def test_of_two_racing_tasks_one_wins(world):
    loser, winner = world.submit(links("011", "012"), LINKS), world.submit(links("013"), LINKS)

    def rival_commits_first(call, proceed):
        if call.operation == "PutItem" and len(world.running) == 1:
            world.run(only=["IntakeQueue"])
        return proceed(call.request)

    world.hook = rival_commits_first
    world.run()
    assert (world.states_notified(loser), world.task(loser)["rejectionCode"]) == (["rejected"], "01")
    assert (world.priority_links(), world.objects("priority/")) == (["013"], [f"priority/{ME}/{winner}"])


@pytest.mark.parametrize(
    ("last", "results"),
    [("012", ["changed", "unchanged", "changed"]), ("404", ["unchanged", "unchanged", "failed"])],
)
def test_a_link_is_reported_as_changed_once_and_never_in_a_rejected_file(world, last, results):
    task_id = world.complete(links("011", "011", last), LINKS)
    assert [row["result"] for row in world.details(task_id)] == results
