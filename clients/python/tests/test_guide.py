"""Runs docs/guide.md as it is written, and holds it to what each `→` says."""

import os
import re
import shlex
import signal
import subprocess
import sys

import pytest
from support import BINARY, PACKAGE, ROOT, SHA256_1E6, sha256

SETUP, TERMINAL, PYTHON, BATCH = (ROOT / "docs/guide.md").read_text().split("\n## ")


def script(section):
    """A section's blocks, as one shell script."""
    blocks = re.findall("```(sh|python)\n(.*?)```", section, re.DOTALL)
    run = f"{shlex.quote(sys.executable)} -c "
    return "\n".join(text if kind == "sh" else run + shlex.quote(text) for kind, text in blocks)


@pytest.fixture
def walk(tmp_path):
    env = {
        **os.environ,
        "PATH": f"{BINARY.absolute().parent}:{os.environ['PATH']}",
        "PYTHONPATH": str(PACKAGE / "src"),
        "LUDOLPH_LISTEN": "127.0.0.1:0",
        "XDG_DATA_HOME": str(tmp_path),
    }
    options = {"cwd": tmp_path, "env": env, "stdout": subprocess.PIPE, "text": True}

    def walk(section):
        text = script(section).replace("localhost:50051", address)
        printed = iter(
            subprocess.run(["sh", "-ec", text], check=True, **options).stdout.split("\n")
        )
        promised = re.findall("# → (.*)", section)
        assert promised and [line for line in promised if line not in printed] == []

    with subprocess.Popen(["sh", "-ec", script(SETUP)], start_new_session=True, **options) as shell:
        try:
            address = shell.stdout.readline().split()[-1]
            yield walk
        finally:
            os.killpg(shell.pid, signal.SIGKILL)


def test_the_batch_services_walk_and_that_it_is_safe_to_repeat(walk, tmp_path):
    walk(BATCH)
    job = (tmp_path / "job.json").read_text()
    os.truncate(tmp_path / "pi.txt", 1000)
    walk(BATCH)
    walk(BATCH)
    assert (tmp_path / "job.json").read_text() == job
    assert sha256((tmp_path / "pi.txt").read_bytes()) == SHA256_1E6


def test_the_python_programs_walk_and_the_manuals_example(walk, tmp_path):
    walk(PYTHON)
    assert sha256((tmp_path / "pi.txt").read_bytes()) == SHA256_1E6
    example = re.search("```python.*?```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    walk(PYTHON.partition("```python")[0] + example[0])


@pytest.mark.parametrize(("page", "block"), [("README.md", 0), ("docs/python.md", 1)])
def test_the_examples_that_need_no_server(walk, page, block):
    walk(re.findall("```python.*?```", (ROOT / page).read_text(), re.DOTALL)[block])


def test_the_terminals_walk(walk, tmp_path):
    walk(TERMINAL)
    assert sha256("3." + (tmp_path / "decimals.txt").read_text().strip()) == SHA256_1E6
