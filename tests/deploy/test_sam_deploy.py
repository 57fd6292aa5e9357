"""`sam build` and `sam deploy` into MiniStack with IAM enforced, and the service on what they built.

The functions run on a Python 3.13 that lacks the project's dependencies. The tests share one stack,
and run in order. The provider's guide gives the commands that make that stack, and that upgrade it.
"""

import json
import os
import platform
import re
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
import requests
from botocore.exceptions import ClientError

from tests.support import template
from tests.support.command import Shell, eventually, variables
from tests.support.http import equipment, links
from tests.support.manual import blocks
from tests.support.portal import Gateway, signed_in
from tests.support.template import ROOT
from wholesale.aws.clients import client
from wholesale.aws.stack import Stack
from wholesale.cli.operator.receiver import receiver
from wholesale.local import deploy, samples
from wholesale.local.emulator import HOST, REGION, aws_environment, claim_port, emulator, use_emulator

SAM = ROOT / ".venv-sam/bin/sam"
EMULATOR = ROOT / ".venv-emulator/bin"
ARCHITECTURE = "arm64" if platform.machine() in ("aarch64", "arm64") else "x86_64"
STACK = "wholesale"
CHOSEN = {"Architecture": ARCHITECTURE, "AllowPrivateEndpoints": "true"}
_MAKE_SAMS_BUCKET = f"from samcli.lib.bootstrap.bootstrap import manage_stack; manage_stack(None, {REGION!r})"


def succeed(shell, *words, given=None):
    result = shell.run(*words, given=given)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def bash(shell, *lines, given=None):
    return succeed(shell, "bash", "-e", "-o", "pipefail", "-c", "\n".join(lines), given=given)


def new_checkout(folder, port):
    """A shell in a copy of the project, with SAM CLI and an empty environment for `pip install`."""
    for name in ("template.yaml", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    for name in ("functions", "layers"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    # pip needs the user's own settings to reach the package index.
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("AWS_", "WHOLESALE_"))
    }
    settings = {
        "PATH": os.pathsep.join(map(str, (folder / ".venv/bin", SAM.parent, os.environ["PATH"]))),
        "SAM_CLI_TELEMETRY": "0",
        "SAM_CLI_POLL_DELAY": "0.5",
    }
    shell = Shell(folder, **inherited | aws_environment(port) | settings)
    succeed(shell, EMULATOR / "python", "-m", "venv", ".venv")
    return shell


def around_the_deploy(script):
    """The commands up to `sam deploy`, and those after it. MiniStack's stack is mended between the two."""
    lines = script.replace("\\\n", "").splitlines()
    after = 1 + next(number for number, line in enumerate(lines) if line.startswith("sam deploy"))
    return lines[:after], lines[after:]


def guided_answers():
    """Enter takes the default of the name, the region, each parameter, and the questions that follow."""
    parameters = [CHOSEN.get(name, "") for name in template.TEMPLATE["Parameters"]]
    return "\n".join(["", "", *parameters, *[""] * 8])


def sam_deploy(shell, name, *parameters):
    target = ("--stack-name", name, "--resolve-s3", "--capabilities", "CAPABILITY_IAM")
    overrides = (*map("=".join, CHOSEN.items()), *parameters)
    succeed(shell, SAM, "deploy", *target, "--no-confirm-changeset", "--parameter-overrides", *overrides)
    return mended(name)


def mended(name):
    stack = Stack(name)
    deploy.mend(stack)
    # MiniStack speaks plain HTTP, which is all that this policy denies.
    client("s3").delete_bucket_policy(Bucket=stack.resources["FilesBucket"])
    client("s3").delete_bucket_policy(Bucket=stack.resources["StreamFailuresBucket"])
    for name, role in stack.resources.items():
        if name.endswith("Role"):
            grant_batch_actions(role)
    return stack


def grant_batch_actions(role):
    """MiniStack asks for sns:PublishBatch and sqs:SendMessageBatch. AWS has no such actions and checks the
    plain ones, so a role gets each exactly where the template grants it the plain one."""
    statements = client("iam").get_role_policy(RoleName=role, PolicyName="work")["PolicyDocument"][
        "Statement"
    ]
    extra = [
        statement | {"Action": f"{action}Batch"}
        for statement in statements
        for action in statement["Action"]
        if action in ("sns:Publish", "sqs:SendMessage")
    ]
    if extra:
        policy = json.dumps({"Version": "2012-10-17", "Statement": extra})
        client("iam").put_role_policy(RoleName=role, PolicyName="emulator", PolicyDocument=policy)


def logged_errors():
    for group in client("logs").describe_log_groups()["logGroups"]:
        events = client("logs").filter_log_events(logGroupName=group["logGroupName"])["events"]
        yield from (event["message"] for event in events if '"ERROR"' in event["message"])


@pytest.fixture(scope="module")
def provider(tmp_path_factory):
    port = claim_port(0)
    shell = new_checkout(tmp_path_factory.mktemp("deploy"), port)
    succeed(shell, SAM, "validate", "--lint")
    use_emulator(port)
    with emulator(port, str(EMULATOR / "python"), {"AUTH": "true"}):
        # The bucket that SAM CLI makes for itself also denies plain HTTP.
        succeed(shell, SAM.with_name("python"), "-c", _MAKE_SAMS_BUCKET)
        client("s3").delete_bucket_policy(Bucket=Stack("aws-sam-cli-managed-default").outputs["SourceBucket"])
        deploying, (*installing, _) = around_the_deploy(*blocks("providers", "Deploy"))
        build = f"sam build --parameter-overrides Architecture={ARCHITECTURE}"
        bash(shell, *(line.replace("sam build", build) for line in deploying), given=guided_answers())
        deploy.map_domain(mended(STACK))
        # The last command, `verify`, has tests of its own, as the stack's own URL is not on this computer.
        said = bash(shell, *installing, "env | grep ^WHOLESALE_ > issued.env")
        assert "Successfully installed" in said
        shell.environment |= variables((shell.folder / "issued.env").read_text())
        assert ".execute-api." in shell.environment["WHOLESALE_URL"]
        shell.environment["WHOLESALE_URL"] = f"http://{HOST}:{port}"
        yield shell
        print(*logged_errors(), sep="\n")  # Shown if a test has failed.


@pytest.fixture(scope="module")
def operator(provider):
    products = [samples.device(str(number), "7") for number in range(1, 9)] + [samples.access("500", "7")]
    shell, shell.secret = provider.new_operator("7", products)
    return shell


def serial(shell, product):
    return shell.json("product", product)["characteristic"][1]["value"]


def test_both_table_types_and_a_lookup(operator):
    operator.wholesale("submit", operator.write("a.csv", equipment("1;serialNumber;A", "404;a;b")), code=1)
    operator.wholesale("submit", operator.write("l.csv", links("500")))
    assert (serial(operator, "1"), operator.wholesale("export", "--priority-links").stdout) == (
        "A",
        "linkId\n500\n",
    )
    assert operator.json("product", "--link", "500", "--consent")["id"] == "500"


def test_a_direct_upload_is_fanned_out_and_undone(operator):
    before = operator.wholesale("export").stdout
    name = operator.write("big.csv", equipment(*(f"{1 + n % 8};serialNumber;{n:0>400}" for n in range(9000))))
    task = operator.json("submit", name, "--json")
    assert serial(operator, "8") == f"{8999:0>400}"
    operator.wholesale("undo", task["id"])
    assert operator.wholesale("export").stdout == before


def test_a_notification_that_fails_is_listed_and_retried(operator):
    port, received = claim_port(0), []
    operator.wholesale("provider", "operator", "put", "7", "--notification-url", f"http://{HOST}:{port}/")
    operator.wholesale("submit", operator.write("a.csv", equipment("2;serialNumber;B")))
    eventually(lambda: len(operator.json("undelivered", "--json")) == 3)
    with receiver(port, lambda: operator.secret, received.append):
        operator.wholesale("undelivered", "--retry")
        eventually(lambda: operator.json("undelivered", "--json") == [])
    operator.wholesale("provider", "operator", "put", "7", "--notification-url", "")
    tasks = [body["event"]["updateTableTask"] for body in received if "updateTableTask" in body["event"]]
    assert (len(received), [task["state"] for task in tasks]) == (3, ["inprogress", "done"])


def test_the_portal_takes_a_file_from_preview_to_undo_under_its_role(operator):
    browser = signed_in(
        Gateway(operator.environment["WHOLESALE_URL"]), operator.environment["WHOLESALE_API_KEY"]
    )
    preview = browser.tried(equipment("3;serialNumber;PORTAL"))
    result = preview.press("Apply").settled()
    assert serial(operator, "3") == "PORTAL"
    assert (
        requests.get(result.follow("Download the report").headers["Location"], timeout=60).content[:2]
        == b"PK"
    )
    result.press("Undo").settled()
    assert serial(operator, "3") == "OLD3"
    for path in (
        "exports",
        "products",
        "products?q=OLD3",
        "products/3",
        "links",
        "events",
        "events/undelivered",
    ):
        assert browser.open(f"/portal/{path}").status == 200, path
    with denied("PortalRole", "dynamodb:Query"):
        assert browser.open("/portal/tasks").status == 502


def test_the_bucket_takes_a_direct_upload_only_from_the_portals_origin(operator):
    browser = signed_in(
        Gateway(operator.environment["WHOLESALE_URL"]), operator.environment["WHOLESALE_API_KEY"]
    )
    file = equipment("3;serialNumber;DIRECT")
    target = json.loads(browser.open().choose(file, size=len(file)).html)

    def allows(origin):
        asked = {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "if-none-match"}
        return requests.options(target["url"], headers=asked | {"Origin": origin}, timeout=60).ok

    assert (
        allows(Stack(STACK).outputs["PortalUrl"].removesuffix("/live/portal")),
        allows("https://example.org"),
    ) == (True, False)
    requests.put(target["url"], file, headers=target["headers"], timeout=60).raise_for_status()
    assert browser.open(target["next"]).settled().all("#rows ins") == ["DIRECT"]


def test_the_sweeper_runs_under_its_role(operator):
    reply = client("lambda").invoke(FunctionName=Stack(STACK).resources["SweeperFunction"], Payload=b"{}")
    assert "FunctionError" not in reply


@contextmanager
def denied(role_id, action):
    role, iam = Stack(STACK).resources[role_id], client("iam")
    denial = {"Version": "2012-10-17", "Statement": [{"Effect": "Deny", "Action": action, "Resource": "*"}]}
    iam.put_role_policy(RoleName=role, PolicyName="denial", PolicyDocument=json.dumps(denial))
    try:
        yield
    finally:
        iam.delete_role_policy(RoleName=role, PolicyName="denial")


def test_permissions_are_really_enforced(operator):
    with denied("ApiRole", "dynamodb:GetItem"):
        assert operator.http("GET", "/batchManagement/v1/updateTableTask").status_code == 502


def test_verify_passes_twice_and_leaves_its_operators_suspended(provider):
    for _ in range(2):
        checks = provider.json("provider", "verify", "--json")["checks"]
        assert {check["outcome"] for check in checks} == {"passed"}
    assert [
        provider.json("provider", "operator", "get", f"verify-{letter}")["suspended"] for letter in "ab"
    ] == [True, True]
    made = requests.get(
        f"{provider.environment['WHOLESALE_URL']}/provider/v1/product?operator=verify-a",
        headers={"Authorization": f"Bearer {provider.environment['WHOLESALE_PROVIDER_KEY']}"},
        timeout=60,
    ).json()
    assert [(product["id"][:5], product["status"]) for product in made] == [("99999", "terminated")] * 2


def test_verify_names_the_part_whose_permission_is_removed(provider):
    with denied("ExporterRole", "dynamodb:BatchGetItem"):
        result = provider.json("provider", "verify", "--json", "--timeout", 20, code=1)
    failed = [check for check in result["checks"] if check["outcome"] == "failed"]
    assert [(check["check"], "ExporterFunction" in check["lookAt"]) for check in failed] == [("export", True)]
    assert provider.json("provider", "operator", "get", "verify-a")["suspended"] is True


def test_redrive_sends_back_dead_letters_and_failed_stream_records(operator):
    resources, received = Stack(STACK).resources, []
    body = json.loads((ROOT / "events/notifier-task.json").read_text())["Records"][0]["body"]
    stored = json.dumps({"payload": (ROOT / "events/publisher-product.json").read_text()})
    with receiver(0, lambda: secret, received.append) as url:
        secret = operator.json("provider", "operator", "put", "4", "--name", "x", "--notification-url", url)[
            "signingSecret"
        ]
        ids = {"MessageGroupId": "4/task/1", "MessageDeduplicationId": "1"}
        client("sqs").send_message(QueueUrl=resources["TaskEventsDeadLetters"], MessageBody=body, **ids)
        client("s3").put_object(
            Bucket=resources["StreamFailuresBucket"], Key="aws/lambda/failed", Body=stored
        )
        said = operator.wholesale("provider", "redrive", "--stack", STACK).stdout
        eventually(lambda: len(received) == 2)
    assert "TaskEventsDeadLetters: 1 sent back" in said
    with pytest.raises(ClientError):
        client("s3").head_object(Bucket=resources["StreamFailuresBucket"], Key="aws/lambda/failed")


def test_a_lost_provider_key_is_replaced(provider, operator):
    issued = variables(provider.wholesale("provider", "bootstrap", "--stack", STACK, "--replace").stdout)
    provider.wholesale("provider", "operator", "list", code=4)
    provider.environment["WHOLESALE_PROVIDER_KEY"] = issued["WHOLESALE_PROVIDER_KEY"]
    assert provider.json("provider", "operator", "get", "7")["id"] == "7"
    provider.wholesale("provider", "bootstrap", "--stack", "no-such-stack", code=4)


def on_default_endpoint(shell, stack, path):
    host = {"Host": f"{stack.resources['Api']}.execute-api.localhost"}
    return requests.get(shell.environment["WHOLESALE_URL"] + path, headers=host, timeout=60)


def test_a_second_deploy_keeps_the_data_and_a_second_stack_shares_none(provider, operator):
    before = operator.wholesale("export").stdout
    first = sam_deploy(provider, STACK, "AddableCharacteristics=note")
    second = sam_deploy(provider, "second", "Portal=false")
    assert 'action="/live/portal/sign-in"' in on_default_endpoint(provider, first, "/live/portal").text
    assert on_default_endpoint(provider, second, "/live/portal").json()["code"] == 60
    assert "PortalFunction" not in second.resources
    assert operator.wholesale("export").stdout == before
    operator.wholesale("submit", operator.write("a.csv", equipment("1;note;the new parameter is in force")))
    assert [name for name, found in first.resources.items() if found == second.resources.get(name)] == [
        "ApiliveStage"
    ]


def test_the_guides_upgrade_works_in_a_new_checkout_and_keeps_the_parameters(provider, operator, tmp_path):
    before, exported = Stack(STACK), operator.wholesale("export").stdout
    shell = new_checkout(tmp_path, urlsplit(provider.environment["WHOLESALE_URL"]).port).using(
        AWS_REGION="eu-west-1",
        AWS_DEFAULT_REGION="eu-west-1",
        **{name: provider.environment[name] for name in ("WHOLESALE_URL", "WHOLESALE_PROVIDER_KEY")},
    )
    # The next release has another parameter, and other code in its layer.
    edit(
        tmp_path / "template.yaml",
        "\nParameters:\n",
        "\nParameters:\n  Added: {Type: String, Default: new}\n",
    )
    edit(tmp_path / "layers/core/wholesale/api/openapi.py", '"version": "1"', '"version": "next"')
    settings, commands = blocks("providers", "Upgrade")
    settings = settings.replace("arm64", ARCHITECTURE)
    deploying, finishing = around_the_deploy(commands)

    elsewhere = shell.run("bash", "-e", "-c", settings.replace(REGION, "eu-west-1"))
    assert (elsewhere.returncode, "does not exist" in elsewhere.stderr) == (1, True)

    bash(shell, settings, *deploying, given="y\n")
    after = mended(STACK)
    bash(shell, settings, *finishing)
    assert before.parameters["AddableCharacteristics"] == "note"
    assert (after.parameters, after.resources["ProductsTable"]) == (
        before.parameters | {"Added": "new"},
        before.resources["ProductsTable"],
    )
    assert operator.http("GET", "/openapi.json").json()["info"]["version"] == "next"
    assert operator.wholesale("export").stdout == exported
    operator.wholesale("submit", operator.write("a.csv", equipment("2;note;the parameter is still in force")))


def edit(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new, 1))


def test_the_readme_deploys_as_the_guide_does():
    def commands(script):
        return [line.partition("#")[0].strip() for line in script.splitlines()]

    in_readme = re.search(r"^## Deploy\n\n```sh\n(.*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)
    assert commands(in_readme[1]) == commands(*blocks("providers", "Deploy"))
