"""The loadable extension in its real hosts, which tests/hosts/run has put into this directory."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import textwrap
import time
import unittest
from pathlib import Path

from s3_origin import BUCKET, S3Origin

BUILD = Path(os.environ["BUILD"])
FILE = BUILD / "dev/datacache.duckdb_extension"
NEWEST, OLDER = (str(Path(name, "bin/python").absolute()) for name in ("newest", "older"))
QUERY = f"SELECT sum(i)::VARCHAR FROM 's3://{BUCKET}/t/*.parquet'"
ANSWER = str(2 * sum(range(500000)))


class Hosts(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        home = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, home, ignore_errors=True)
        cls.origin = S3Origin(str(BUILD / "s3-server/weed"), home, delay_ms=20)
        cls.addClassCleanup(cls.origin.stop)
        subprocess.run([OLDER, "-c", "import duckdb; duckdb.sql('COPY (FROM range(500000) t(i)) "
                        "TO t.parquet')"], cwd=home, check=True)
        (home / "large").write_bytes(bytes(200 << 20))
        for key, name in (("t/a.parquet", "t.parquet"), ("t/b.parquet", "t.parquet"),
                          ("large", "large")):
            cls.origin.put(key, home / name)
        time.sleep(3)  # s3fs gives only a date, which must be 2 s old to count as a version

        port = cls.origin.front.port
        cls.httpfs = f"""SET autoinstall_known_extensions = false;
            SET extension_directory = '{BUILD}/duckdb/extensions'; LOAD httpfs;
            CREATE SECRET (TYPE s3, KEY_ID 'owner', SECRET 'owner-secret', REGION 'us-east-1',
                           ENDPOINT '127.0.0.1:{port}', URL_STYLE 'path', USE_SSL false);"""
        # There is no httpfs for this release to be had, so its S3 client is Python's.
        cls.newest = textwrap.dedent(f"""
            import duckdb, duckdb_datacache, s3fs
            def connect(**config):
                con = duckdb_datacache.connect(
                    config={{"autoinstall_known_extensions": False, **config}})
                con.register_filesystem(s3fs.S3FileSystem(
                    key="owner", secret="owner-secret", endpoint_url="http://127.0.0.1:{port}",
                    client_kwargs={{"region_name": "us-east-1"}}))
                return con
            """)
        cls.older = textwrap.dedent(f"""
            import duckdb
            def connect():
                con = duckdb.connect(config={{"allow_unsigned_extensions": True}})
                return con.execute({f"LOAD '{FILE}'; {cls.httpfs}"!r})
            """)

    def setUp(self):
        self.home = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.home, ignore_errors=True)

    def run_program(self, *command, fails=False):
        environment = {name: value for name, value in os.environ.items()
                       if not re.search("^AWS_|^XDG_|_proxy$|^PYTHONPATH", name, re.IGNORECASE)}
        done = subprocess.run(command, capture_output=True, text=True, timeout=200, env={
            **environment, "HOME": str(self.home), "AWS_EC2_METADATA_DISABLED": "true"})
        self.assertEqual(done.returncode, 1 if fails else 0, done.stdout + done.stderr)
        return done.stderr if fails else done.stdout.strip()

    def in_both_pythons(self, program):
        for python, start in ((NEWEST, self.newest), (OLDER, self.older)):
            with self.subTest(python):
                shutil.rmtree(self.home / ".cache", ignore_errors=True)
                self.run_program(python, "-c", start + textwrap.dedent(program))

    def check_warm_in_a_second_process(self, *command):
        for is_first in (True, False):
            self.origin.front.take_requests()
            self.assertEqual(self.run_program(*command).splitlines()[-1], ANSWER)
            fetched = [request for request in self.origin.front.take_requests()
                       if request.method == "GET" and request.target.endswith(".parquet")]
            self.assertEqual(bool(fetched), is_first)

    def test_the_package(self):
        self.check_warm_in_a_second_process(
            NEWEST, "-c", self.newest + f"print(connect().sql({QUERY!r}).fetchall()[0][0])")

    def test_a_plain_load_in_python(self):
        self.check_warm_in_a_second_process(
            OLDER, "-c", self.older + f"print(connect().sql({QUERY!r}).fetchall()[0][0])")

    def test_node_which_exits_without_closing_its_database(self):
        self.check_warm_in_a_second_process("node", "--input-type=module", "-e", f"""
            import {{DuckDBInstance}} from '@duckdb/node-api';
            const database = await DuckDBInstance.create('', {{allow_unsigned_extensions: 'true'}});
            const connection = await database.connect();
            await connection.run({json.dumps(f"LOAD '{FILE}'; {self.httpfs}")});
            console.log((await connection.runAndReadAll({json.dumps(QUERY)})).getRows()[0][0]);
            process.exit(0);""")

    def test_a_result_of_a_function_in_javascript_is_not_kept(self):
        self.assertIn("it calls f()", self.run_program("node", "--input-type=module", "-e", f"""
            import {{DuckDBInstance, DuckDBScalarFunction, INTEGER}} from '@duckdb/node-api';
            const database = await DuckDBInstance.create('', {{allow_unsigned_extensions: 'true'}});
            const connection = await database.connect();
            connection.registerScalarFunction(DuckDBScalarFunction.create({{
              name: 'f', returnType: INTEGER,
              mainFunction: (info, input, out) => {{ out.setItem(0, 1); out.flush(); }}}}));
            await connection.run("LOAD '{FILE}'; FROM datacache_query('SELECT f()')");
            console.log((await connection.runAndReadAll('FROM datacache_last_query()')).getRows());
            process.exit(0);"""))

    def test_duckdbs_command_with_the_library_beside_the_file(self):
        shutil.copy(FILE, self.home)
        command = ["older/bin/duckdb", "-unsigned", "-list", "-noheader", "-c",
                   f"LOAD '{self.home / FILE.name}'; {self.httpfs} {QUERY}"]
        self.assertIn("put the libduckdb.so of v1.5.5 at", self.run_program(*command, fails=True))
        (self.home / "libduckdb.so").symlink_to(BUILD / "duckdb/lib/libduckdb.so")
        self.check_warm_in_a_second_process(*command)

    def test_another_release_gets_a_message_even_if_duckdb_does_not_check(self):
        for ignores, words in ((False, "built specifically for DuckDB version 'v1.5.5'"),
                               (True, "built for DuckDB v1.5.5, not for v2.0.1")):
            config = {"allow_unsigned_extensions": True,
                      "allow_extensions_metadata_mismatch": ignores}
            self.assertIn(words, self.run_program(NEWEST, "-c", f"""import duckdb
duckdb.connect(config={config}).execute("LOAD '{FILE}'")""", fails=True))

    def test_the_file_loads_no_library_of_the_system_but_the_runtimes(self):
        loaded = self.run_program(NEWEST, "-c", """import duckdb_datacache
def mapped():
    return {line.split()[5] for line in open("/proc/self/maps") if len(line.split()) > 5}
duckdb_datacache.duckdb.sql("SELECT 1").fetchall()
before = mapped()
duckdb_datacache.connect()
print(*mapped() - before)""")
        path = self.run_program(NEWEST, "-m", "duckdb_datacache")
        self.assertEqual(set(loaded.split()), {"/memfd:datacache", path})

    def test_connect_takes_our_settings_beside_duckdbs_and_load_explains_itself(self):
        self.run_program(NEWEST, "-c", self.newest + textwrap.dedent("""
            con = duckdb_datacache.connect(config={
                "lock_configuration": True, "enable_external_access": False, "threads": 1,
                "datacache_size": "64MiB", "datacache_directory": "~/it's"})
            directory, size = con.execute("FROM datacache_stats()").fetchone()[:2]
            assert directory.endswith("/it's") and size == 64 << 20"""))
        self.assertIn("allow_unsigned_extensions", self.run_program(
            NEWEST, "-c", self.newest + "duckdb_datacache.load(duckdb.connect())", fails=True))

    def test_several_databases_in_one_process_and_a_forked_child(self):
        self.in_both_pythons(f"""
            import os
            first, second = connect(), connect()
            first.sql("FROM datacache_warm('s3://{BUCKET}/t/*')").fetchall()
            if os.fork() == 0:
                error, = first.cursor().sql("SELECT error FROM datacache_stats()").fetchall()[0]
                os._exit("fork" not in error)
            assert os.wait()[1] == 0
            first.close()
            assert second.sql({QUERY!r}).fetchall()[0][0] == "{ANSWER}"
            assert second.sql("SELECT fetched_bytes FROM datacache_stats()").fetchall()[0] == (0,)
            assert len(second.sql("FROM datacache_clear()").fetchall()) == 2""")

    def test_results_are_kept_unless_they_come_from_python(self):
        self.in_both_pythons(f"""
            con = connect()
            def ask(sql):
                answer = con.execute("FROM datacache_query(?)", [sql]).fetchall()[0][0]
                return answer, con.execute("FROM datacache_last_query()").fetchall()[0][1]
            assert [ask({QUERY!r}) for _ in "12"] == [("{ANSWER}", "stored"), ("{ANSWER}", "hit")]
            assert ask("SELECT random() < 2") == (True, "not kept")
            con.execute("SET python_scan_all_frames = true")
            for number in (1, 2):
                relation = con.sql(f"SELECT {{number}}")
                assert ask("FROM relation") == (number, "not kept")
                con.execute(f"CREATE OR REPLACE TEMP MACRO m() AS {{number}}")
                assert ask("SELECT m()") == (number, "stored")
            con.create_function("f", lambda: number, [], "BIGINT")
            assert ask("SELECT f()") == (2, "not kept")""")

    def test_a_warm_up_shows_its_progress_and_it_and_a_query_can_be_interrupted(self):
        self.in_both_pythons(f"""
            import threading, time
            con = connect()
            con.execute("SET enable_progress_bar = true; SET enable_progress_bar_print = false; "
                        "SET progress_bar_time = 0")
            def interrupted(sql, is_due):
                def watch():
                    while not is_due():
                        time.sleep(0.002)
                    con.interrupt()
                threading.Thread(target=watch, daemon=True).start()
                try:
                    con.execute(sql).fetchall()
                except duckdb.InterruptException:
                    return True
            assert interrupted("FROM datacache_warm('s3://{BUCKET}/large')",
                               lambda: 0 < con.query_progress() < 100)
            cached_bytes, = con.execute("SELECT cached_bytes FROM datacache_files()").fetchone()
            assert 0 < cached_bytes < 200 << 20
            due = time.monotonic() + 0.3
            assert interrupted("FROM datacache_query('SELECT sum(range) FROM range(1e13::LONG)')",
                               lambda: time.monotonic() > due)""")
