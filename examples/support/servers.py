"""Real servers on loopback, for the example, the tests and the benchmarks."""

import ctypes
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


def reserve_port() -> int:
    """A port that the system gives to no other program while this process runs.

    It refuses connections until a server listens on it. The server must set SO_REUSEADDR.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port: int = holder.getsockname()[1]
    holder.detach()  # the descriptor stays open
    return port


def die_with_parent() -> None:
    set_parent_death_signal = 1
    ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)


class Server:
    """A program that runs in `home` until it is stopped, or this process ends."""

    def __init__(self, home: Path, command: list[str], is_ready: Callable[[], bool]) -> None:
        with open(home / "output", "wb") as output:
            self._process = subprocess.Popen(command, cwd=home, stdin=subprocess.DEVNULL,
                                             stdout=output, stderr=output,
                                             preexec_fn=die_with_parent)
        give_up_at = time.monotonic() + 120
        while not is_ready():
            if self._process.poll() is not None or time.monotonic() > give_up_at:
                self.stop()
                raise RuntimeError(f"{command[0]} does not start:\n"
                                   + (home / "output").read_text(errors="replace")[-2000:])
            time.sleep(0.02)

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()


class Request(NamedTuple):
    method: str
    target: str
    status: int
    body_bytes: int


class Nginx(Server):
    """Serves the folder `root`, or does as `locations` say, and logs each request."""

    def __init__(self, home: Path, locations: str = "", upstreams: str = "",
                 listen_options: str = "") -> None:
        self.root = home / "www"
        self.root.mkdir(parents=True)
        self.port, self._sync_port = reserve_port(), reserve_port()
        self._log = home / "access.log"
        self._log_position = 0
        temporary = "".join(f"{kind}_temp_path tmp;"
                            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (home / "nginx.conf").write_text(f"""
            include /usr/share/nginx/modules-available/mod-http-echo.con[f];
            daemon off; master_process off; pid nginx.pid; error_log stderr crit;
            events {{ worker_connections 1000; }}
            http {{
              log_format counts '$request_method $request_uri $status $body_bytes_sent';
              access_log access.log counts; keepalive_requests 1000000; {temporary} {upstreams}
              server {{ listen 127.0.0.1:{self._sync_port}; access_log off; return 204; }}
              server {{ listen 127.0.0.1:{self.port} {listen_options}; root www; {locations} }}
            }}""")
        (home / "modules").symlink_to("/usr/lib/nginx/modules")
        program = shutil.which("nginx") or "/usr/sbin/nginx"
        super().__init__(home, [program, "-p", str(home), "-c", "nginx.conf", "-e", "stderr"],
                         (home / "nginx.pid").exists)

    def take_requests(self) -> list[Request]:
        """Those since the last call."""
        # nginx logs a request after answering it. Once it has answered a later one, it has done so.
        with socket.create_connection(("127.0.0.1", self._sync_port)) as connection:
            connection.sendall(b"GET / HTTP/1.0\r\n\r\n")
            connection.recv(1)
        with open(self._log) as log:
            log.seek(self._log_position)
            lines = [line.split() for line in log.readlines()]
            self._log_position = log.tell()
        return [Request(method, target, int(status), int(size))
                for method, target, status, size in lines]
