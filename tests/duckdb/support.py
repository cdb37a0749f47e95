"""What the tests against DuckDB's real extensions and real servers share."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from s3_origin import BUCKET, S3Origin

EXTENSIONS = Path(os.environ["DUCKDB_EXTENSIONS"])
# If it is set, the tests get the cache by LOAD, and share it with a second process.
LOADABLE = os.environ.get("LOADABLE_EXTENSION")
needs_library = unittest.skipIf(LOADABLE, "only a host in C++ can ask for this")


class QueryError(Exception):
    pass


class DuckDb:
    """A process of its own, which never downloads an extension or looks for a cloud."""

    def __init__(self, home):
        settings = {"extension_directory": EXTENSIONS, "autoinstall_known_extensions": "false",
                    "autoload_known_extensions": "false",
                    "allow_unsigned_extensions": "true" if LOADABLE else "false",
                    "threads": os.environ.get("DUCKDB_THREADS", 4)}
        environment = {name: value for name, value in os.environ.items()
                       if not re.search("^AWS_|^XDG_|_proxy$", name, re.IGNORECASE)}
        self.process = subprocess.Popen(
            [os.environ["PROGRAM"], *(f"{name}={value}" for name, value in settings.items())],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
            env={**environment, "HOME": str(home), "AWS_EC2_METADATA_DISABLED": "true"})
        self.profile = {}

    def call(self, command, **arguments):
        print(json.dumps({"command": command, **arguments}), file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        assert line, "DuckDB's process ended"
        return json.loads(line)

    def sql(self, sql, connection=""):
        answer = self.call("sql", sql=sql, connection=connection)
        if "error" in answer:
            raise QueryError(answer["error"])
        self.profile = {name: float(value)
                        for name, value in re.findall(r"- (\w+): ([\d.]+)", answer["profile"])}
        return answer["rows"]

    def value(self, sql, connection=""):
        return self.sql(sql, connection)[0][0]

    def attach(self, directory, **options):
        if not LOADABLE:
            return self.call("attach", directory=directory, **options)
        assert not options
        self.sql(f"LOAD '{LOADABLE}'; SET datacache_directory = '{directory}'")

    def stored_names(self):
        if LOADABLE:  # the fills may be on their way
            self.sql("FROM datacache_clear('none')")
            return [name for name, in self.sql("SELECT file FROM datacache_files()")]
        return sorted(self.call("stored")["names"])

    def close(self):
        if self.process.returncode is None:
            self.process.communicate()
            assert self.process.returncode == 0, "DuckDB's process failed"


def rows_of(salt, count=60000):
    """Tables with another salt have other values. As CSV and JSON they have the same size."""
    return f"""(SELECT i, i % 3 AS p, 1000 + (i * 7 + {salt}) % 9000 AS v,
                       md5((i + {salt})::VARCHAR) AS s FROM range({count}) t(i))"""


def summary_of(table):
    return f"SELECT count(*), sum(v), min(s), bit_xor(hash(s)) FROM {table}"


def gets(requests):
    """Without the listings of a bucket."""
    return [request for request in requests
            if request.method == "GET" and "list-type" not in request.target]


class DuckDbTest(unittest.TestCase):
    extensions = ["httpfs"]

    def setUp(self):
        self.home = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.home, ignore_errors=True)
        self.cached = self.other = None

    def start(self, before_attach=True, extensions=None, **attach):
        database = DuckDb(self.home)
        self.addCleanup(database.close)
        if attach and not before_attach:
            database.attach(**attach)
        for name in self.extensions if extensions is None else extensions:
            database.sql(f"LOAD {name}")
            if name == "httpfs":
                self.configure(database)
        if attach and before_attach:
            database.attach(**attach)
        return database

    def configure(self, database):
        pass

    def restart(self, **options):
        """Gives a new process on the same cache directory."""
        if LOADABLE and not self.other:
            self.other = self.start(directory=str(self.home / "cache"))
            self.other.sql("FROM datacache_stats()")  # it becomes the owner
        if self.cached:
            self.cached.close()
        self.cached = self.start(directory=str(self.home / "cache"), **options)
        return self.cached

    def plainly(self, *statements, **options):
        """The last answer of a fresh DuckDB without the cache."""
        database = self.start(**options)
        rows = [database.sql(sql) for sql in statements][-1]
        database.close()
        return rows

    def file_of(self, table, name, options=""):
        """The bytes that DuckDB writes for a table under such a name."""
        self.plainly(f"COPY {table} TO '{self.home / name}' {options}", extensions=[])
        return (self.home / name).read_bytes()


class S3Test(DuckDbTest):
    """Each class has a server, and each test a folder on it."""

    delay_ms = 0

    @classmethod
    def setUpClass(cls):
        home = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, home, ignore_errors=True)
        cls.origin = S3Origin(os.environ["WEED"], home, cls.delay_ms)
        cls.addClassCleanup(cls.origin.stop)

    def setUp(self):
        super().setUp()
        self.folder = self.home.name
        self.url = f"s3://{BUCKET}/{self.folder}"
        self.port = self.origin.front.port
        self.requests()

    def secret(self, user="owner", password=None):
        return f"""CREATE OR REPLACE SECRET lake (TYPE s3, KEY_ID '{user}', REGION 'us-east-1',
                   SECRET '{password or user + "-secret"}', ENDPOINT '127.0.0.1:{self.port}',
                   URL_STYLE 'path', USE_SSL false)"""

    def configure(self, database):
        database.sql(self.secret())

    def put(self, key, data):
        (self.home / "upload").write_bytes(data)
        self.origin.put(f"{self.folder}/{key}", self.home / "upload")

    def requests(self):
        return self.origin.front.take_requests()
