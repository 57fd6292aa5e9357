"""Starting and stopping the local stack, from the checkout and from an installed package."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import Shell, eventually, needs, serving
from tests.support.template import ROOT

UV = str(Path(sys.executable).with_name("uv"))


def processes_naming(folder):
    """The functions' processes run scripts from the stack's scratch folder."""
    listing = subprocess.run(
        ["ps", "-A", "-ww", "-o", "args="], capture_output=True, text=True, check=True
    ).stdout
    return [line for line in listing.splitlines() if f"{folder}/wholesale-" in line]


@needs("ps")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_serve_leaves_nothing_behind(tmp_path, stop):
    with serving(tmp_path) as (process, settings):
        assert set(settings) == {"WHOLESALE_URL", "WHOLESALE_API_KEY", "WHOLESALE_PROVIDER_KEY"}
        assert process.stdout.readline().strip().startswith("curl ")
        assert processes_naming(tmp_path)
        process.send_signal(stop)
        assert process.wait() == 0
    eventually(lambda: not processes_naming(tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["stack.env"]
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.1", int(settings["WHOLESALE_URL"].rpartition(":")[2]))) != 0


def test_a_port_in_use_gets_a_clear_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = Shell(tmp_path).wholesale("serve", "--port", port, code=2)
    assert result.stderr == f"wholesale: Port {port} is already in use; pick another with --port.\n"


def must(*words, cwd=None):
    result = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def wheel(folder):
    must(UV, "build", "--wheel", "--out-dir", folder, ROOT)
    return next(folder.glob("*.whl")).as_uri()


def git_url(folder):
    """A repository of the working tree, so that what is not yet committed is tested too."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
    author = ("-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false")
    for command in (("init",), ("add", "."), (*author, "commit", "-m", "Test")):
        must("git", *command, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [wheel, pytest.param(git_url, marks=needs("git"))])
def test_the_demo_runs_from_an_installed_package(tmp_path, source):
    url, venv = source(tmp_path / "source"), tmp_path / "venv"
    install = (UV, "pip", "install", "--python", venv, "--constraint", ROOT / "requirements/local.txt")
    must(UV, "venv", "--python", sys.executable, venv)
    shell = Shell(tmp_path, AWS_PROFILE="the-users-own", AWS_ACCESS_KEY_ID="never-used", PATH=os.defpath)

    must(*install, f"wholesale-inventory @ {url}")
    assert shell.run(venv / "bin/wholesale", "check", ROOT / "examples/equipment.csv").returncode == 0
    assert "needs the `local` extra" in shell.run(venv / "bin/wholesale", "demo").stderr

    must(*install, f"wholesale-inventory[local] @ {url}")
    demo = shell.run(venv / "bin/wholesale", "demo")
    assert demo.returncode == 0, demo.stderr
    assert "acknowledged -> inprogress -> done" in demo.stdout
    assert "223332223;serialNumber;2234SDGEWE23;produkt nie należy do wywołującego" in demo.stdout
    assert "serialNumber: OLD123456789 -> SEDAF22311" in demo.stdout
    assert demo.stdout.count("(signature verified)") == 4
