"""The private server, under real programs: it belongs to a process, and so each test starts some."""

import os
import re
import signal
import stat
import subprocess
import tempfile
from pathlib import Path

import pytest
from support import BINARY, PI, SHA256_1E6, STALLED, E, eventually, python

import ludolph

PRELUDE = f"""
import asyncio, hashlib, multiprocessing, os, sys, warnings
from concurrent.futures import ThreadPoolExecutor
import ludolph
from ludolph._private import server

warnings.simplefilter("error", ResourceWarning)
STALLED, client = {STALLED}, ludolph.Client.local()

def running(job):
    next(it for it in job.events() if it.job and it.job.state == "running")
    return job
"""


@pytest.fixture
def temporary():
    """The programs' TMPDIR. pytest's own folders may be too deep for a socket."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


@pytest.fixture
def start(stack, tmp_path, temporary):
    def start(script, **env):
        env = {
            "PATH": str(BINARY.absolute().parent),
            "XDG_DATA_HOME": str(tmp_path),
            "TMPDIR": str(temporary),
            "LUDOLPH_FAULT": f"stall:{STALLED}",
            **env,
        }
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        program = python(PRELUDE + script, env=env, text=True, start_new_session=True, **pipes)
        stack.enter_context(program)
        stack.callback(program.kill)
        return program

    return start


def finish(program):
    printed, errors = program.communicate()
    assert (program.returncode, errors) == (0, "")
    return printed.split()


def has_ended(pid):
    try:
        return "State:\tZ" in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return True


def command(tmp_path, *words):
    return subprocess.check_output([BINARY, *words], env={"XDG_DATA_HOME": tmp_path}, text=True)


def test_it_shares_the_default_database_and_leaves_nothing_else(start, tmp_path, temporary):
    script = """
print(hashlib.sha256(ludolph.compute(10**6).encode()).hexdigest())
print(client.estimate(10**6).cached, server._process.pid)
async def main():
    async with ludolph.AsyncClient.local() as client:
        print(await client.compute(50, value="e"), server._process.pid)
asyncio.run(main())
"""
    digest, cached, pid, e, same_pid = finish(start(script))
    assert (digest, cached, e, same_pid) == (SHA256_1E6, "True", E, pid)
    assert has_ended(pid) and list(temporary.iterdir()) == []
    assert command(tmp_path, "digits", "762", "6") == "999999\n"


def test_the_progress_bar_goes_to_stderr(start):
    printed, errors = start("ludolph.compute(10**6, progress=True)").communicate()
    assert printed == "" and "%" in errors


def test_nothing_starts_before_the_first_call_or_with_a_named_server(start, million, tmp_path):
    assert finish(start("")) == []
    script = "print(ludolph.compute(50), client.digits(999_991))"
    assert finish(start(script, LUDOLPH_SERVER=million.address)) == [PI, "5779458151"]
    assert list(tmp_path.iterdir()) == []


def test_it_listens_only_in_a_folder_of_its_user(start, temporary):
    program = start("os.umask(0); client.values(); print(server._process.pid, flush=True); input()")
    process = Path(f"/proc/{int(program.stdout.readline())}")
    [folder] = temporary.iterdir()
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700 and (folder / "socket").is_socket()
    opened = {os.readlink(file) for file in (process / "fd").iterdir()}
    tcp = [line for table in process.glob("net/tcp*") for line in table.read_text().splitlines()]
    assert not opened & {f"socket:[{line.split()[9]}]" for line in tcp}


def test_it_ends_after_kill_9_though_a_forked_child_lives_on(start, tmp_path, temporary):
    program = start("""
job = running(client.submit(STALLED))
client.close()
if os.fork() == 0:
    print(flush=True)
else:
    os.write(2, f"{server._process.pid} {job.id}\\n".encode())
sys.stdin.read()
""")
    program.stdout.readline()
    pid, job = program.stderr.readline().split()
    program.kill()
    eventually(lambda: has_ended(pid))
    assert list(temporary.iterdir()) == []
    assert "JOB_STATE_CANCELLED" in command(tmp_path, "show", job, "--json")


def test_threads_share_one_server_that_outlives_them(start):
    script = """
def work(_):
    return ludolph.compute(50), server._process.pid
with ThreadPoolExecutor(8) as pool:
    found = set(pool.map(work, range(8)))
print(len(found | {work(0)}), found.pop()[0])
"""
    assert finish(start(script)) == ["1", PI]


def test_a_pool_of_forked_processes_works_after_the_parent_has_called(start, temporary):
    script = """
ludolph.compute(5)
pid = server._process.pid
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map(ludolph.compute, [10, 20, 30]))
print(ludolph.compute(50), server._process.pid == pid)
"""
    assert finish(start(script)) == [PI[:12], PI[:22], PI[:32], PI, "True"]
    eventually(lambda: list(temporary.iterdir()) == [])


def test_ctrl_c_cancels_the_job_and_spares_the_server(start, tmp_path):
    program = start("""
other = running(client.submit(STALLED, value="e"))
print(flush=True)
try:
    ludolph.compute(STALLED)
except KeyboardInterrupt:
    print(ludolph.compute(50), *[job.state for job in client.jobs()])
""")
    program.stdout.readline()
    eventually(lambda: command(tmp_path, "jobs", "--json").count("JOB_STATE_RUNNING") == 2)
    os.killpg(program.pid, signal.SIGINT)
    assert finish(program) == [PI, "succeeded", "cancelled", "running"]


def test_a_server_that_dies_is_replaced_and_its_job_goes_on(start, temporary):
    script = """
job = running(client.submit(STALLED))
del os.environ["LUDOLPH_FAULT"]
os.kill(server._process.pid, 9)
print(job.text()[:52], job.attempt)
"""
    printed, errors = (program := start(script)).communicate()
    assert (program.returncode, printed.split()) == (0, [PI, "2"]), errors
    assert list(temporary.iterdir()) == []


def test_two_programs_work_on_one_new_database(start):
    script = "print(hashlib.sha256(ludolph.compute(10**6).encode()).hexdigest())"
    assert [finish(it) for it in [start(script), start(script)]] == [[SHA256_1E6]] * 2


def test_it_works_beside_a_server_that_asks_for_tokens_and_is_no_node(start, serve, tmp_path):
    token = "0123456789abcdef"
    (tmp_path / "tokens").write_text(f"admin {token}\n")
    node = serve("--tokens", tmp_path / "tokens")
    script = "print(ludolph.compute(50), flush=True); input()"
    program = start(script, LUDOLPH_DB=str(node.folder / "ludolph.db"))
    assert program.stdout.readline().strip() == PI
    with ludolph.Client(node.address, token=token) as client:
        assert len(client.workers()) == 1 and client.digits(0, 3) == "314"


@pytest.mark.parametrize("name", ["deep" * 30, "a b%41?#é"])
def test_any_temporary_folder_will_do(start, temporary, name):
    (temporary / name).mkdir()
    assert finish(start("print(ludolph.compute(50))", TMPDIR=str(temporary / name))) == [PI]


@pytest.mark.parametrize(
    ("env", "cause"),
    [
        ({"PATH": "/nowhere"}, "is not installed: install the wheel ludolph-bin"),
        ({"LUDOLPH_THREADS": "many"}, "did not start a private server: invalid value 'many'"),
        ({"LUDOLPH_DB": "/dev/null/db"}, "did not start a private server: .*/dev/null/db"),
    ],
)
def test_a_server_that_cannot_start_says_why(start, temporary, env, cause):
    errors = start("ludolph.compute(5)", **env).communicate()[1]
    assert re.search(f"ludolph.Error: NO_PRIVATE_SERVER: .*{cause}", errors), errors
    assert list(temporary.iterdir()) == []
