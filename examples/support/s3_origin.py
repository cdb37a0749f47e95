"""An S3 server that checks signatures, behind an nginx that counts requests and can delay them.

usage: s3_origin.py WEED FOLDER DELAY_MS

As a program it puts the files of FOLDER into the bucket, and prints its port. It then answers each
line of input with the number of requests, body bytes and objects' GETs since the line before.
"""

import json
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from servers import Nginx, Server, reserve_port

BUCKET = "lake"
# Each user's key is the name, and its secret the name with "-secret".
USERS = {"owner": ["Admin", "Read", "List", "Write"], "lister": ["List"]}


class S3Origin:
    """`front` is where readers go. Writers use `direct_port`, and are not counted."""

    def __init__(self, weed: str, home: Path, delay_ms: int = 0) -> None:
        identities = [{"name": name, "actions": actions,
                       "credentials": [{"accessKey": name, "secretKey": f"{name}-secret"}]}
                      for name, actions in USERS.items()]
        (home / "users.json").write_text(json.dumps({"identities": identities}))
        names = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer")
                 for kind in ("", ".grpc")]
        self._ports = [reserve_port() for _ in names]
        self.direct_port = self._ports[0]
        self._weed = Server(home, [
            str(Path(weed).resolve()), "-logtostderr", "server", "-dir=.", "-ip=127.0.0.1",
            "-ip.bind=127.0.0.1", "-master.telemetry=false", "-master.volumeSizeLimitMB=1024",
            "-master.peers=none", "-volume.max=32", "-volume.minFreeSpace=0",
            "-filer.localSocket=filer.sock", "-s3", "-s3.config=users.json",
            "-s3.localSocket=s3.sock", "-s3.port.iceberg=0", "-s3.port.lance=0",
            *(f"-{name}={port}" for name, port in zip(names, self._ports))],
            self._accepts_objects)

        forward = """proxy_pass http://s3; proxy_http_version 1.1; proxy_buffering off;
                     proxy_buffer_size 256k; proxy_buffers 4 256k; proxy_busy_buffers_size 256k;
                     proxy_set_header Host $http_host; proxy_set_header Connection "";"""
        wait = f"echo_sleep {delay_ms / 1000}; echo_exec @s3;"
        self.front = Nginx(
            home / "front",
            f"""client_max_body_size 0; location @s3 {{ {forward} }}
                location / {{ {wait if delay_ms else forward} }}""",
            f"upstream s3 {{ server 127.0.0.1:{self.direct_port}; keepalive 64; }}")

    def put(self, key: str, file: Path) -> None:
        if not self._call(key, "--upload-file", str(file)):
            raise RuntimeError(f"cannot upload {key}")

    def delete(self, key: str) -> None:
        if not self._call(key, "-XDELETE"):
            raise RuntimeError(f"cannot delete {key}")

    def stop(self) -> None:
        self.front.stop()
        self._weed.stop()
        for port in self._ports:  # it has no option to put these elsewhere
            for path in Path("/tmp").glob(f"seaweedfs-*-grpc-{port}.sock"):
                path.unlink()

    def _accepts_objects(self) -> bool:
        self._call("", "-XPUT")
        return self._call("ready", "-XPUT", "--data", "ready")

    def _call(self, key: str, *options: str) -> bool:
        return subprocess.run(
            ["curl", "--silent", "--fail", "--noproxy", "*", "--aws-sigv4", "aws:amz:us-east-1:s3",
             "--user", "owner:owner-secret", "--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD",
             *options, f"http://127.0.0.1:{self.direct_port}/{BUCKET}/{key.replace('=', '%3D')}"],
            stdout=subprocess.DEVNULL).returncode == 0


def main(weed: str, folder: str, delay_ms: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the end of the input stops it
    with tempfile.TemporaryDirectory() as home:
        origin = S3Origin(weed, Path(home), int(delay_ms))
        try:
            for file in sorted(Path(folder).rglob("*.*")):
                origin.put(file.relative_to(folder).as_posix(), file)
            print(origin.front.port, flush=True)
            for _ in sys.stdin:
                requests = origin.front.take_requests()
                gets = [request for request in requests
                        if request.method == "GET" and "list-type=" not in request.target]
                print(len(requests), sum(request.body_bytes for request in requests), len(gets),
                      flush=True)
        finally:
            origin.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
