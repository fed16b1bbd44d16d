"""Time and memory of whole commands. Reading a process's memory needs Linux."""

import contextlib
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import requests

from benchmarks.speed import pages
from benchmarks.speed.community import FULL, PASSWORD

STEWARD = Path(sys.executable).with_name("steward")


def measure(root: Path) -> Iterator[tuple[str, str]]:
    seconds = statistics.median(run(root, "--help")[0] for _ in range(5))
    yield "`steward --help`", f"{seconds:.2f} s"
    held, peak = _server_memory(root / "whole")
    yield "Server, after every timed page and an export", f"{held} MB"
    yield "Server at its peak", f"{peak} MB"
    yield (
        "Export, 10,000 and 100,000 rows",
        both(run(root / name, "export", "product") for name in ("tenth", "whole")),
    )

    imports, verifications = [], []
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_products(folder / "new.csv", count)
            imports.append(run(folder, "import", "product", folder / "new.csv"))
            verifications.append(run(folder, "audit", "verify"))
    yield "Import, 10,000 and 100,000 rows", both(imports)
    yield "Verify, 10,000 and 100,000 entries", both(verifications)


def write_products(path: Path, count: int, first: int = 0) -> None:
    with path.open("w") as file:
        file.write("sku,name,price,stock\n")
        file.writelines(f"N{n},New {n},{n % 991},{n}\n" for n in range(first, first + count))


def both(runs: Iterable[tuple[float, int]]) -> str:
    return "; ".join(f"{seconds:.1f} s, {memory} MB" for seconds, memory in runs)


def _environment(folder: Path) -> dict[str, str]:
    outside = {name: value for name, value in os.environ.items() if "STEWARD" not in name}
    return outside | {"STEWARD_DATA": str(folder)}


def _memory(pid: int, figure: str) -> int:
    found = re.search(rf"{figure}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) // 1024 if found else 0


def _memory_with_children(pid: int) -> int:
    """A workbook is unpacked by a process of its own."""
    total = _memory(pid, "VmRSS")
    with contextlib.suppress(OSError):  # it may just have ended
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            total += _memory(int(child), "VmRSS")
    return total


def run(folder: Path, *arguments: object) -> tuple[float, int]:
    """Seconds and peak megabytes of a command."""
    start, memory, quiet = time.perf_counter(), 0, subprocess.DEVNULL
    command = [STEWARD, *map(str, arguments)]
    with subprocess.Popen(command, env=_environment(folder), stdout=quiet, stderr=quiet) as process:
        while process.poll() is None:
            memory = max(memory, _memory(process.pid, "VmHWM"), _memory_with_children(process.pid))
            time.sleep(0.01)
    if process.returncode:
        raise SystemExit(f"{command} failed.")
    return time.perf_counter() - start, memory


def _server_memory(folder: Path) -> tuple[int, int]:
    command = [STEWARD, "serve", "--port", "0"]
    with subprocess.Popen(
        command, env=_environment(folder), stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            address, session = server.stderr.readline().split()[-1], requests.Session()
            token = re.search(
                r'name="csrf_token"[^>]* value="([^"]+)"', session.get(f"{address}/sign-in").text
            )
            session.post(
                f"{address}/sign-in",
                {"csrf_token": token[1], "username": "mona", "password": PASSWORD},
            )
            for url in [*pages.addresses(FULL).values(), pages.EXPORT] * 2:
                if session.get(address + url, allow_redirects=False).status_code != 200:
                    raise SystemExit(f"{url} failed.")
            return _memory(server.pid, "VmRSS"), _memory(server.pid, "VmHWM")
        finally:
            server.terminate()
