"""The servers of the drill, and the harm that is done to them."""

import os
import resource
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import requests

STEWARD = Path(sys.executable).with_name("steward")
UNLIMITED = resource.RLIM_INFINITY


class Node:
    """One `steward serve --workers 2` on a loopback port of its own."""

    def __init__(self, environment: dict[str, str], log: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.address = f"http://127.0.0.1:{self.port}"
        self.environment, self.log = environment, log
        self.start()

    def start(self) -> None:
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [STEWARD, "serve", "--workers", "2", "--port", str(self.port)],
                env=self.environment,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def workers(self) -> list[int]:
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children")
        return [int(pid) for pid in children.read_text().split()]

    def kill(self) -> None:
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def kill_a_worker(self) -> None:
        os.kill(self.workers()[0], signal.SIGKILL)

    def limit_files_to(self, size: int) -> None:
        """No file of this node grows past `size`, as on a full disk."""
        for pid in self.workers():
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, UNLIMITED))

    def health(self) -> int | None:
        try:
            return requests.get(f"{self.address}/healthz", timeout=60).status_code
        except requests.RequestException:
            return None

    def await_health(self, status: int = 200) -> None:
        deadline = time.monotonic() + 180
        while self.health() != status:
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise SystemExit(
                    f"{self.address} gave no {status}:\n{self.log.read_text()[-3000:]}"
                )
            time.sleep(0.1)


def control_postgres(*arguments: str) -> None:
    """Stop or start the throwaway server that `.ci/with-postgres` has set up."""
    command = f"{os.environ['STEWARD_TEST_PG_CTL']} {' '.join(arguments)}"
    subprocess.run(["bash", "-c", command], check=True)
