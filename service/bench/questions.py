"""Times small questions beside mpmath, python-flint and the FLINT peer, and compares the digits.

Usage: questions.py LUDOLPH FLINT_PEER. `make bench-questions` runs it.
"""

import http.client
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import flint
import mpmath

DIGITS = 1000
ROUNDS = 41
# A peer rounds where Ludolph truncates, so its last digits may differ.
COMPARED = DIGITS - 10
CALLS = [
    (name, 2 * n + 1, 2 * (7 * n % 113 + 1))
    for name in ("sqrt", "log", "sin", "exp")
    for n in range(125)
]

Program = Callable[[], list[str]]


def by_mpmath() -> list[str]:
    return [str(getattr(mpmath, name)(mpmath.mpf(u) / v)) for name, u, v in CALLS]


def by_python_flint() -> list[str]:
    balls = (getattr(flint.arb(u) / v, name)() for name, u, v in CALLS)
    return [ball.str(DIGITS, radius=False) for ball in balls]


def by_server(address: str) -> list[str]:
    values = [f"{name}({u}/{v})" for name, u, v in CALLS]
    connection = http.client.HTTPConnection(address)
    connection.request("POST", "/v1/evaluate", json.dumps({"values": values, "digits": DIGITS}))
    return [result["text"] for result in json.load(connection.getresponse())["results"]]


def by_process(command: list[str], output: Path) -> list[str]:
    with output.open("w") as stdout:
        subprocess.run(command, stdout=stdout, check=True)
    return output.read_text().split()


def compare(title: str, programs: dict[str, Program]) -> None:
    """Runs the programs in turn. Each ratio is the median of its rounds' ratios to the first."""
    ours, *others = (program() for program in programs.values())
    for theirs in others:
        for a, b in zip(ours, theirs, strict=True):
            if abs(mpmath.mpf(a) / mpmath.mpf(b) - 1) > mpmath.mpf(10) ** -COMPARED:
                sys.exit(f"{title}: {a} is not {b}")
    rounds = [[seconds(program) for program in programs.values()] for _ in range(ROUNDS)]
    print(title)
    for i, name in enumerate(programs):
        median = statistics.median(times[i] for times in rounds)
        ratio = statistics.median(times[i] / times[0] for times in rounds)
        print(f"  {name:<28}{1000 * median:6.1f} ms {ratio:5.2f}")


def seconds(program: Program) -> float:
    start = time.perf_counter()
    program()
    return time.perf_counter() - start


def compare_calls(ludolph: str, folder: Path) -> None:
    serve = [ludolph, "serve", "--listen", "127.0.0.1:0", "--log-level", "warn"]
    serve += ["--db", str(folder / "empty.db")]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            address = server.stdout.readline().split()[-1]
            programs: dict[str, Program] = {
                "Evaluate, over loopback": lambda: by_server(address),
                f"mpmath {mpmath.__version__}": by_mpmath,
                f"python-flint {flint.__version__}": by_python_flint,
            }
            compare(f"{len(CALLS)} values at {DIGITS} digits", programs)
        finally:
            server.terminate()


def main(ludolph: str, peer: str) -> None:
    if mpmath.libmp.BACKEND != "gmpy":
        sys.exit("mpmath does not use gmpy2, so it is no fair peer")
    mpmath.mp.dps, flint.ctx.dps = DIGITS, DIGITS + 5
    with tempfile.TemporaryDirectory() as name:
        compare_calls(ludolph, Path(name))
        file = Path(name) / "pi.txt"
        programs: dict[str, Program] = {
            "ludolph eval": lambda: by_process([ludolph, "eval", "pi", "-d", str(DIGITS)], file),
            "FLINT": lambda: by_process([peer, str(DIGITS), "1", str(file)], file),
        }
        compare(f"{DIGITS} digits of pi, as a whole process", programs)


if __name__ == "__main__":
    main(*sys.argv[1:])
