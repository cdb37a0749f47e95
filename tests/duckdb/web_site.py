"""An HTTP server with the habits that a test gives it."""

import gzip
import hashlib
import http.server
import re
import threading
import time
from email.utils import formatdate
from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

from servers import reserve_port


class Seen(NamedTuple):
    method: str
    target: str
    headers: dict
    has_body: bool


class WebSite:
    def __init__(self, test, **habits):
        self.head = True
        self.ranges = True
        self.length = True  # or else it sends chunks
        self.etag = "strong"  # "short", "weak", None
        self.date = True
        self.conditions = True  # it obeys If-Match and If-None-Match
        self.encoding = None
        self.redirect = False  # to a URL with a new token each time
        self.headers = {}
        self.on_request = lambda handler: None  # may return a status to answer with
        self.__dict__.update(habits)
        self._files, self._seen, self._lock = {}, [], threading.Lock()
        self._version_count = self._token_count = self._first_valid_token = 0
        self.port = reserve_port()
        self.start()
        test.addCleanup(self.stop)

    def start(self):
        site = self

        class Handler(http.server.BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def do_GET(self):
                site._answer(self)

            do_HEAD = do_GET

            def log_message(self, *arguments):
                pass

        class Server(http.server.ThreadingHTTPServer):
            request_queue_size = 256

            def handle_error(self, *arguments):
                pass  # a client may break off

        self._server = Server(("127.0.0.1", self.port), Handler)
        self._is_up = True
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        self._is_up = False
        self._server.shutdown()
        self._server.server_close()

    def url(self, name):
        return f"http://127.0.0.1:{self.port}/{name}"

    def put(self, name, data):
        """Each version is dated later than the last, and long ago."""
        self._version_count += 1
        self._files[name] = (data, self._version_count)

    def get(self, name):
        return self._files[name]

    def restore(self, name, version):
        self._files[name] = version

    def delete(self, name):
        self._files.pop(name, None)

    def expire_tokens(self):
        self._first_valid_token = self._token_count + 1

    def take_requests(self):
        with self._lock:
            seen, self._seen = self._seen, []
        return seen

    def take_body_count(self):
        return sum(request.has_body for request in self.take_requests())

    def _answer(self, handler):
        if not self._is_up:
            handler.close_connection = True
            return
        status, headers, body = self._response_to(handler)
        with self._lock:
            self._seen.append(Seen(handler.command, handler.path, dict(handler.headers),
                                   handler.command == "GET" and len(body) > 2))
        handler.send_response(status, "X")
        is_chunked = status == 200 and not self.length
        headers.update({"Transfer-Encoding": "chunked"} if is_chunked
                       else {"Content-Length": len(body)})
        for name, value in headers.items():
            handler.send_header(name, value)
        handler.end_headers()
        if handler.command == "HEAD":
            return
        if not is_chunked:
            return handler.wfile.write(body)
        for start in [*range(0, len(body), 1 << 16), len(body)]:
            chunk = body[start:start + (1 << 16)]
            handler.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))

    def _response_to(self, handler):
        if status := self.on_request(handler):
            return status, {}, b""
        if handler.command == "HEAD" and not self.head:
            return 405, {}, b""
        url = urlsplit(handler.path)
        if self.redirect and not url.path.startswith("/signed/"):
            with self._lock:
                self._token_count += 1
                return 302, {"Location": f"/signed{url.path}?jwt={self._token_count}"}, b""
        if self.redirect and int(parse_qs(url.query)["jwt"][0]) < self._first_valid_token:
            return 618, {}, b""
        file = self._files.get(unquote(url.path).removeprefix("/signed").removeprefix("/"))
        return (404, {}, b"") if file is None else self._response_with(handler.headers, *file)

    def _response_with(self, asked, body, version):
        headers = dict(self.headers)
        if self.etag:
            headers["ETag"] = {"strong": f'"{hashlib.md5(b"%d" % version).hexdigest()}"',
                               "short": f'"v{version}"', "weak": 'W/"same"'}[self.etag]
        if self.date:
            headers["Last-Modified"] = formatdate(time.mktime((2024, 1, 1) + (0,) * 6) + version,
                                                  usegmt=True)
        if self.conditions and "ETag" in headers:
            if asked.get("If-Match", headers["ETag"]) != headers["ETag"]:
                return 412, {}, b""
            if asked.get("If-None-Match") == headers["ETag"]:
                return 304, headers, b""
        if self.encoding:
            headers["Content-Encoding"] = self.encoding
            body = gzip.compress(body, 1, mtime=0)
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", asked.get("Range", ""))
        if not (wanted and self.ranges):
            return 200, headers, body
        first, last = int(wanted[1]), min(int(wanted[2]), len(body) - 1)
        if first > last:
            return 416, {}, b""
        headers["Content-Range"] = f"bytes {first}-{last}/{len(body)}"
        return 206, headers, body[first:last + 1]
