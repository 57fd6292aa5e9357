"""Usage: python submit.py FILE, with WHOLESALE_URL and WHOLESALE_API_KEY set. Prints the accepted task."""

import json
import os
import sys
from uuid import uuid4

import requests

metadata = {
    "@type": "UpdateTableTaskV2",
    "tableType": "subjectEquipmentData",
    "relatedParty": [{"@referredType": "Organization", "role": "owner"}],
}
with open(sys.argv[1], "rb") as file:
    reply = requests.post(
        os.environ["WHOLESALE_URL"] + "/batchManagement/v1/updateTableTask",
        headers={
            "Authorization": f"Bearer {os.environ['WHOLESALE_API_KEY']}",
            "Idempotency-Key": str(uuid4()),
        },
        data={"metadata": json.dumps(metadata)},
        files={"file": file},
        timeout=30,
    )
print(reply.text)
sys.exit(not reply.ok)
