"""Does the job of `sam build` and `sam deploy` in a second: zips the code, and deploys the stack."""

import io
import re
import time
import zipfile
from hashlib import sha256
from pathlib import Path
from typing import Any

import wholesale
from wholesale.aws.clients import client
from wholesale.aws.stack import Stack
from wholesale.local.emulator import HOST, REGION, LocalStackError

STACK = "wholesale"
_ARTIFACTS = "wholesale-artifacts"
_PACKAGE = Path(wholesale.__file__).parent
_LEFT_OUT = frozenset({"__pycache__", "_stack"})
_DEPLOY_SECONDS = 120


def deploy(checkout: Path | None = None) -> Stack:
    """Creates the stack from a project's folder, or else from the code that is running."""
    client("s3").create_bucket(Bucket=_ARTIFACTS, CreateBucketConfiguration={"LocationConstraint": REGION})
    client("cloudformation").create_stack(**_packaged(checkout))
    stack = _wait_for("CREATE")
    map_domain(stack)
    mend(stack)
    return stack


def update(checkout: Path | None = None) -> Stack:
    """Change the deployed stack in place, keeping its data and its address."""
    client("cloudformation").update_stack(**_packaged(checkout))
    stack = _wait_for("UPDATE")
    # When the routes change, MiniStack makes a new API, and leaves the domain with the old one.
    client("apigateway").delete_domain_name(domainName=HOST)
    map_domain(stack)
    mend(stack)
    return stack


def map_domain(stack: Stack) -> None:
    """Serve the API at the root of 127.0.0.1, so that its paths are the specifications' own."""
    gateway = client("apigateway")
    gateway.create_domain_name(domainName=HOST)
    stage = stack.outputs["ApiUrl"].rpartition("/")[2]
    gateway.create_base_path_mapping(domainName=HOST, restApiId=stack.resources["Api"], stage=stage)


def mend(stack: Stack) -> None:
    """Set two things that the template asks for, and MiniStack's CloudFormation gets wrong."""
    # It drops FifoTopic, and with it the message groups.
    topic = stack.resources["EventsTopic"]
    client("sns").set_topic_attributes(TopicArn=topic, AttributeName="FifoTopic", AttributeValue="true")
    # It leaves a Number parameter a string, and then cannot poll the queue that the number limits.
    functions = client("lambda")
    for mapping in functions.list_event_source_mappings()["EventSourceMappings"]:
        if limit := mapping.get("ScalingConfig", {}).get("MaximumConcurrency"):
            scaling = {"MaximumConcurrency": int(limit)}
            functions.update_event_source_mapping(UUID=mapping["UUID"], ScalingConfig=scaling)


def _own_project() -> Path:
    """Finds the folder with template.yaml and functions/, in an installed wheel or in a checkout."""
    return _PACKAGE / "_stack" if (_PACKAGE / "_stack").is_dir() else _PACKAGE.parents[2]


def _packaged(checkout: Path | None) -> dict[str, Any]:
    """Uploads the code and the template, and returns what CloudFormation needs to deploy them."""
    project = checkout or _own_project()

    def upload(reference: re.Match[str]) -> str:
        kind, folder = reference.groups()
        if kind == "CodeUri":
            archive = _zipped(project / folder, "")
        else:  # The layer's dependencies are those of the interpreter that MiniStack runs functions on: ours.
            archive = _zipped(project / folder / "wholesale" if checkout else _PACKAGE, "python/wholesale")
        return f"{kind}: s3://{_ARTIFACTS}/{_upload(archive)}"

    template = re.sub(r"(CodeUri|ContentUri): (\S+)", upload, (project / "template.yaml").read_text("utf-8"))
    return {
        "StackName": STACK,
        # A TemplateBody holds only 51,200 bytes.
        "TemplateURL": f"{client('s3').meta.endpoint_url}/{_ARTIFACTS}/{_upload(template.encode())}",
        "Parameters": [{"ParameterKey": "AllowPrivateEndpoints", "ParameterValue": "true"}],
        "Capabilities": ["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"],
    }


def _upload(content: bytes) -> str:
    """Uploads a file under a key made from its content, as CloudFormation notices only a new key."""
    key = sha256(content).hexdigest()
    client("s3").put_object(Bucket=_ARTIFACTS, Key=key, Body=content)
    return key


def _zipped(folder: Path, prefix: str) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", strict_timestamps=False) as archive:
        for file in sorted(folder.rglob("*")):
            if file.is_file() and _LEFT_OUT.isdisjoint((name := file.relative_to(folder)).parts):
                archive.write(file, Path(prefix, name))
    return buffer.getvalue()


def _wait_for(action: str) -> Stack:
    deadline = time.monotonic() + _DEPLOY_SECONDS
    while True:
        (stack,) = client("cloudformation").describe_stacks(StackName=STACK)["Stacks"]
        status = stack["StackStatus"]
        if status == f"{action}_COMPLETE":
            return Stack(STACK)
        under_way = status in (f"{action}_IN_PROGRESS", f"{action}_COMPLETE_CLEANUP_IN_PROGRESS")
        if not under_way or time.monotonic() > deadline:
            raise LocalStackError(f"The template did not deploy: {_reasons() or status}")
        time.sleep(0.1)


def _reasons() -> str:
    events = client("cloudformation").describe_stack_events(StackName=STACK)["StackEvents"]
    failed = (event for event in events if "FAILED" in event["ResourceStatus"])
    return " ".join(event.get("ResourceStatusReason", "") for event in failed)
