"""A loopback server with canned answers to the functions' AWS calls, each given after a fixed delay.

It checks nothing and stores only S3 bodies (as files) and one task: it is for timing, not for testing.
"""

import json
import re
import shutil
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import quote

from benchmarks import data
from wholesale.aws.table import encode
from wholesale.local import samples
from wholesale.operators.token import Token

AWS_DELAY = 0.008
ENDPOINT_DELAY = 0.1
ACCESS_PRODUCTS = 10_000_000
KEY = Token("4", "0" * 16, "0" * 64)
_PRODUCT = json.dumps(data.item_of(data.record_of(samples.device("PRODUCT"), with_history=True)))


def product(key):
    return json.loads(_PRODUCT.replace("PRODUCT", key["id"]["S"]))


def object_path(folder, key):
    return Path(folder, quote(key, safe=""))


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        pass

    def answer(self, body=b"", delay=AWS_DELAY, length=None):
        time.sleep(delay)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body) if length is None else length))
        self.end_headers()
        self.wfile.write(body)

    @property
    def stored(self):
        return object_path(self.server.folder, self.path.removeprefix("/files/"))

    def do_HEAD(self):
        self.answer()

    do_DELETE = do_HEAD

    def do_GET(self):
        self.answer(length=self.stored.stat().st_size)
        with self.stored.open("rb") as file:
            shutil.copyfileobj(file, self.wfile)

    def do_PUT(self):
        left = int(self.headers["Content-Length"])
        with self.stored.open("wb") as file:
            while left:
                left -= file.write(self.rfile.read(min(left, 1 << 20)))
        self.answer()

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.path == "/hook":
            self.answer(delay=ENDPOINT_DELAY)
        elif self.path == "/task":
            self.server.task = json.loads(body)
            self.answer()
        elif target := self.headers["X-Amz-Target"]:
            self.answer(json.dumps(self.reply(target.partition(".")[2], json.loads(body))).encode())
        else:
            self.answer(b"<PublishBatchResponse><PublishBatchResult/></PublishBatchResponse>")

    def reply(self, operation, request):
        table, key = request.get("TableName"), request.get("Key", {})
        if operation == "BatchGetItem":
            return {
                "Responses": {
                    name: list(map(product, wanted["Keys"])) if name == "ProductsTable" else []
                    for name, wanted in request["RequestItems"].items()
                }
            }
        if operation == "Query":
            return {"Items": [], "Count": ACCESS_PRODUCTS if request.get("Select") == "COUNT" else 0}
        if table == "LinksTable":
            return {}
        if key.get("sk") == {"S": KEY.key_id}:
            return {"Item": encode({"digest": KEY.digest()})}
        if table == "ProductsTable":
            return {"Item": product(key)} if operation == "GetItem" else {}
        if table == "OperatorsTable":
            url = f"http://127.0.0.1:{self.server.server_port}/hook"
            operator = {
                "id": "4",
                "name": "x",
                "notification_url": url,
                "link_limit_percent": 10,
                "secret": "whsec_c2VjcmV0",
            }
            return {"Item": encode(operator)}
        if operation == "UpdateItem" and key["pk"]["S"].startswith("lease#"):
            return {"Attributes": encode({"runs": 1, "unfinished": 1})}
        if operation == "UpdateItem" and "DELETE" not in request["UpdateExpression"]:
            assigned = re.findall(r"#(\w+) = (:new_\w+)", request["UpdateExpression"])
            self.server.task |= {
                name: request["ExpressionAttributeValues"][value] for name, value in assigned
            }
        return {"Item": self.server.task, "Attributes": self.server.task}


class Server(ThreadingHTTPServer):
    request_queue_size = 128


if __name__ == "__main__":
    with Server(("127.0.0.1", 0), Handler) as server:
        server.folder, server.task = sys.argv[1], {}
        print(server.server_port, flush=True)
        server.serve_forever()
