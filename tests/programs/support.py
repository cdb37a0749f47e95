"""What the tests of whole programs share."""

import http.server
import os
import re
import shutil
import subprocess
import tempfile
import threading
import time
import unittest
from pathlib import Path

PROGRAM = os.environ["PROGRAM"]


def eventually(condition):
    """Waits for a true value and returns it. The limit only turns a hang into a failure."""
    limit = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < limit, "it never happened"
        time.sleep(0.05)
    return value


def curl(url, *options):
    """Returns the status and the body; 0 if there was no answer."""
    command = ["curl", "-sg", "--noproxy", "*", "-w", "%{http_code}", *options, url]
    output = subprocess.run(command, capture_output=True, text=True).stdout
    return int(output[-3:]), output[:-3]


class ProgramTest(unittest.TestCase):
    def setUp(self):
        self.home = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.home, ignore_errors=True)

    def write(self, name, text):
        (self.home / name).write_text(text)
        return str(self.home / name)

    def need(self, tool):
        """CI installs these large tools; tests/run does not."""
        if not shutil.which(tool):
            self.assertNotIn("DATACACHE_ALL_TOOLS", os.environ, f"{tool} is missing")
            self.skipTest(f"{tool} is not installed")

    def start(self, *command, **options):
        process = subprocess.Popen(command, text=True, **options)
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def serve(self, files, content_type="application/octet-stream"):
        """Serves {path: bytes} on loopback. Returns the URL, and the sizes of the bodies sent."""
        sent = []

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                whole = files.get(self.path)
                if whole is None:
                    return self.send_error(404)
                asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
                body = whole[int(asked[1]):int(asked[2]) + 1] if asked else whole
                self.send_response(206 if asked else 200)
                if asked:
                    self.send_header("Content-Range", f"bytes {asked[1]}-{asked[2]}/{len(whole)}")
                self.send_header("Content-Type", content_type)
                self.send_header("Content-Length", len(body))
                self.send_header("ETag", '"version-1"')
                self.end_headers()
                if self.command == "GET":
                    sent.append(len(body))
                    self.wfile.write(body)

            do_HEAD = do_GET

            def log_message(self, *arguments):
                pass

        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}", sent
