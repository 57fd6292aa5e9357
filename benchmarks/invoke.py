"""Runs one handler in this process, on one core, and prints what it took.

Usage: invoke.py HANDLER_FILE TIMES < event. The last of the invocations is the one timed.
"""

import json
import os
import re
import runpy
import sys
import time
from pathlib import Path
from types import SimpleNamespace

os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
handler, event = runpy.run_path(sys.argv[1])["handler"], json.load(sys.stdin)
context = SimpleNamespace(aws_request_id="benchmark", get_remaining_time_in_millis=lambda: 900_000)
for _ in range(int(sys.argv[2])):
    wall, cpu = time.perf_counter(), time.process_time()
    reply = handler(event, context) or {}
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    assert not reply.get("batchItemFailures"), reply
peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
print(json.dumps({"wall": wall, "cpu": cpu, "megabytes": peak * 1024 / 1e6, "reply": reply}))
