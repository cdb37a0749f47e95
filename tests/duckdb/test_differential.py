"""Seeded histories of changes, in which no answer may differ from a fresh plain DuckDB's."""

import itertools
import os
import random
from concurrent.futures import ThreadPoolExecutor

from support import LOADABLE, QueryError, S3Test, needs_library, rows_of, summary_of
from web_site import WebSite

SEED = int(os.environ.get("DATACACHE_SEED", 1))
SETTINGS = ["", "parquet_metadata_cache = true", "enable_external_file_cache = true",
            "enable_http_metadata_cache = true", "force_download = true",
            "unsafe_disable_etag_checks = true", "force_download_threshold = 1000000",
            "validate_external_file_cache = 'NO_VALIDATION'"]
NAMES = ["a.parquet", "b.parquet", "a.csv", "a.json"]


def outcome(database, sql):
    try:
        return database.sql(sql)
    except QueryError:
        return "an error"


class Differential(S3Test):
    def setUp(self):
        super().setUp()
        self.random = random.Random(SEED)
        # Uncompressed, so that the first two contents of each name have the same size.
        writer = self.start(extensions=[])
        self.contents = {}
        for name, (salt, count) in itertools.product(NAMES, ((1, 50), (2, 50), (3, 90))):
            options = "(COMPRESSION uncompressed)" if name.endswith("parquet") else ""
            writer.sql(f"COPY {rows_of(salt, count)} TO '{self.home / name}' {options}")
            self.contents.setdefault(name, []).append((self.home / name).read_bytes())
        # With all its caches off, each of its queries is as a new process's.
        self.plain = self.start()
        self.plain.sql("SET enable_external_file_cache = false")
        self.is_1_4 = self.plain.value("SELECT version()").startswith("v1.4")

    def usable_settings(self, database):
        known = {name for name, in database.sql("SELECT name FROM duckdb_settings()")} | {""}
        usable = [setting for setting in SETTINGS if setting.split(" ")[0] in known]
        if self.is_1_4:  # there this one is stale by itself, and the cache stands aside
            usable.remove("enable_http_metadata_cache = true")
        return usable

    def check_history(self, put, delete, tables, extensions):
        database = self.restart(extensions=extensions)
        singly = self.usable_settings(database)
        # With DuckDB's file cache on, NO_VALIDATION asks DuckDB itself for stale answers.
        together = [setting for setting in singly if "cache = true" in setting]
        answer_count = 0
        for settings in [*([setting] for setting in singly), together]:
            database = self.restart(extensions=extensions)
            for setting in filter(None, settings):
                database.sql(f"SET {setting}")
            for _ in range(12):
                name = self.random.choice(NAMES)
                if self.random.random() < 0.15:
                    delete(name)
                else:
                    put(name, self.random.choice(self.contents[name]))
                for table in tables(name):
                    sql = self.random.choice([summary_of(table), f"SELECT count(*) FROM {table}"])
                    expected = outcome(self.plain, sql)
                    with ThreadPoolExecutor() as pool:
                        for answer in pool.map(lambda reader: outcome(reader, sql),
                                               filter(None, [database, self.other])):
                            self.assertEqual(answer, expected, f"seed {SEED}, {settings}")
                    answer_count += expected != "an error"
        self.assertGreater(answer_count, 30)

    def test_on_s3(self):
        self.check_history(
            self.put, lambda name: self.origin.delete(f"{self.folder}/{name}"),
            lambda name: [f"'{self.url}/{name}'", f"'{self.url}/*{name[1:]}'"], ["httpfs"])

    def test_on_a_web_server_with_each_kind_of_validator(self):
        validators = (("strong", False), ("strong", True), ("weak", True), ("weak", False),
                      (None, True), (None, False))
        readers = [["httpfs"]] if LOADABLE else [["httpfs"], []]
        for (etag, date), extensions in itertools.product(validators, readers):
            with self.subTest(etag=etag, date=date, extensions=extensions):
                site = WebSite(self, etag=etag, date=date)
                self.check_history(site.put, site.delete, lambda name: [f"'{site.url(name)}'"],
                                   extensions)

    @needs_library
    def test_any_habits_of_a_server_give_one_whole_response_or_a_named_cause(self):
        database = self.restart(extensions=[])
        site = WebSite(self)
        bodies = [self.random.randbytes(size) for size in (700000, 700000, 300000, 5, 0)]
        whole = {database.value(f"SELECT md5(unhex('{body.hex()}'))"): body for body in bodies}
        error_count = 0
        for number in range(150):
            habits = {habit: self.random.choice(choices) for habit, choices in dict(
                head=[True, False], ranges=[True, False], length=[True, False],
                etag=["strong", "short", "weak", None], date=[True, False],
                conditions=[True, False], encoding=[None, None, "gzip"],
                redirect=[False, False, True]).items()}
            site.__dict__.update(habits)
            name = f"file{number}"
            sql = f"SELECT md5(content) FROM read_blob('{site.url(name)}')"
            for changes_while_read in (False, True, False):
                site.put(name, self.random.choice(bodies))
                site.on_request = lambda handler: (
                    site.put(name, self.random.choice(bodies)) if changes_while_read else None)
                try:
                    body = whole.get(database.value(sql))
                except QueryError as error:
                    self.assertTrue(changes_while_read, f"seed {SEED}, {habits}: {error}")
                    self.assertIn("the object changed", str(error))
                    error_count += 1
                    continue
                self.assertIsNotNone(body, f"seed {SEED}, {habits}")
                self.assertTrue(changes_while_read or body == site.get(name)[0], habits)
        self.assertGreater(error_count, 0)
