"""The operator's guide, run as it is written."""

import re
import shutil
from datetime import UTC, datetime

import pytest
from standardwebhooks import Webhook
from standardwebhooks.webhooks import WebhookVerificationError

from tests.support.command import needs
from tests.support.template import ROOT

GUIDE = (ROOT / "docs/operators.md").read_text()


@pytest.mark.xdist_group("stack")
@needs("curl")
def test_every_curl_step_succeeds(shell):
    shutil.copytree(ROOT / "examples", shell.folder / "examples")
    script = re.search(r"## The same with curl\s+```sh\n(.*?)```", GUIDE, re.DOTALL)[1]
    result = shell.run("bash", "-e", "-o", "pipefail", "-c", script)
    assert (result.returncode, result.stderr) == (0, "")
    assert "223332223;serialNumber;2234SDGEWE23;produkt nie należy do wywołującego" in result.stdout


def test_the_snippet_verifies_a_signature():
    names, secret, now = {}, "whsec_c2VjcmV0", datetime.now(UTC)
    exec(re.search(r"```python\n(.*?)```", GUIDE, re.DOTALL)[1], names)
    signature = Webhook(secret).sign("1", now, "{}")
    headers = {
        "webhook-id": "1",
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": signature,
    }
    assert names["receive"](secret, b"{}", headers) == {}
    with pytest.raises(WebhookVerificationError):
        names["receive"](secret, b"{ }", headers)
