"""What `sam build` and `sam deploy` do, in a second: zip the code, and create the stack."""

import io
import re
import time
import zipfile
from pathlib import Path

import wholesale
from wholesale.aws.clients import client
from wholesale.aws.stack import Stack
from wholesale.local.emulator import HOST, REGION, LocalStackError

STACK = "wholesale"
_ARTIFACTS = "wholesale-artifacts"
_PACKAGE = Path(wholesale.__file__).parent
_DEPLOY_SECONDS = 120


def _project() -> Path:
    """Where template.yaml and functions/ are: inside an installed wheel, or at the top of a checkout."""
    return _PACKAGE / "_stack" if (_PACKAGE / "_stack").is_dir() else _PACKAGE.parents[2]


def deploy() -> Stack:
    s3, cloudformation = client("s3"), client("cloudformation")
    s3.create_bucket(Bucket=_ARTIFACTS, CreateBucketConfiguration={"LocationConstraint": REGION})

    def upload(reference: re.Match[str]) -> str:
        # The layer's dependencies are those of the interpreter that MiniStack runs functions on: ours.
        is_layer = reference[1] == "ContentUri"
        archive = (
            _zipped(_PACKAGE, "python/wholesale") if is_layer else _zipped(_project() / reference[2], "")
        )
        s3.put_object(Bucket=_ARTIFACTS, Key=f"{reference[2]}.zip", Body=archive)
        return f"{reference[1]}: s3://{_ARTIFACTS}/{reference[2]}.zip"

    template = re.sub(
        r"(CodeUri|ContentUri): (\S+)", upload, (_project() / "template.yaml").read_text("utf-8")
    )
    cloudformation.create_stack(
        StackName=STACK,
        TemplateBody=template,
        Parameters=[{"ParameterKey": "AllowPrivateEndpoints", "ParameterValue": "true"}],
        Capabilities=["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"],
    )
    _wait_until_created()
    stack = Stack(STACK)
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


def _zipped(folder: Path, prefix: str) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", strict_timestamps=False) as archive:
        for file in sorted(folder.rglob("*.py")):
            archive.write(file, Path(prefix, file.relative_to(folder)))
    return buffer.getvalue()


def _wait_until_created() -> None:
    deadline = time.monotonic() + _DEPLOY_SECONDS
    while True:
        (stack,) = client("cloudformation").describe_stacks(StackName=STACK)["Stacks"]
        if stack["StackStatus"] == "CREATE_COMPLETE":
            return
        if stack["StackStatus"] != "CREATE_IN_PROGRESS" or time.monotonic() > deadline:
            events = client("cloudformation").describe_stack_events(StackName=STACK)["StackEvents"]
            reasons = [
                event.get("ResourceStatusReason", "")
                for event in events
                if "FAILED" in event["ResourceStatus"]
            ]
            raise LocalStackError(f"The template did not deploy: {' '.join(reasons) or stack['StackStatus']}")
        time.sleep(0.1)
