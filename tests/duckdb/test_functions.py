"""The settings and table functions of the loadable extension."""

import subprocess

from support import LOADABLE, QueryError, S3Test, gets, rows_of, summary_of

MIB = 1 << 20


class Extension(S3Test):
    def setUp(self):
        super().setUp()
        self.data = self.file_of(rows_of(1), "t.parquet")
        for name in ("a", "b"):
            self.put(f"{name}.parquet", self.data)
        self.sql = summary_of(f"'{self.url}/*.parquet'")
        self.database = self.loaded()

    def loaded(self):
        database = self.start()
        database.sql(f"LOAD '{LOADABLE}'")
        return database

    def stat(self, column, database=None):
        return (database or self.database).value(f"SELECT {column} FROM datacache_stats()")

    def fetches(self, database=None):
        self.requests()
        (database or self.database).sql(self.sql)
        return bool(gets(self.requests()))

    def refuses(self, sql, words):
        with self.assertRaisesRegex(QueryError, words):
            self.database.sql(sql)


class Settings(Extension):
    def test_it_needs_none(self):
        self.assertFalse((self.home / ".cache").exists(), "nothing is made before the first use")
        self.assertEqual([self.fetches(), self.fetches()], [True, False])
        self.assertEqual(self.stat("directory"), str(self.home / ".cache/duckdb-datacache"))
        free = int(subprocess.check_output(["df", "--output=avail", "-B1", self.home]).split()[1])
        self.assertAlmostEqual(int(self.stat("size_bytes")) / min(free / 10, 10 << 30), 1, 1)
        self.assertEqual(self.stat("error"), "NULL")
        self.database.close()
        self.assertFalse(self.fetches(self.loaded()))

    def test_the_directory_the_size_and_the_switch_change_while_it_runs(self):
        self.assertTrue(self.fetches())
        self.database.sql("SET datacache_directory = '~/other'")
        self.assertEqual([self.fetches(), self.fetches()], [True, False])
        self.database.sql("SET datacache_size = '1MiB'")
        used = int(subprocess.check_output(["du", "-sB1", self.home / "other"]).split()[0])
        self.assertLessEqual(used, MIB)
        self.database.sql("RESET datacache_size; RESET datacache_directory")
        self.assertFalse(self.fetches())

        self.database.sql("SET datacache_enabled = false")
        self.assertEqual([self.fetches(), self.fetches()], [True, False], "DuckDB's cache is back")
        self.assertEqual(self.stat("error"), "datacache_enabled is false")
        self.refuses("FROM datacache_files()", "datacache_enabled is false")
        self.database.sql("SET datacache_enabled = true")
        self.assertFalse(self.fetches())
        self.assertGreater(int(self.stat("hit_bytes")), 0)

    def test_a_size_that_is_set_holds_for_the_other_processes_and_a_default_does_not(self):
        self.fetches()
        other = self.loaded()
        other.sql("SET datacache_size = '100MiB'")
        for database in (other, self.database, self.loaded()):
            self.assertEqual(self.stat("size_bytes", database), str(100 * MIB))

    def test_the_memory_follows_duckdbs_limit(self):
        for settings, wanted in (("memory_limit = '1000MiB'", 100), ("memory_limit = '80MiB'", 8),
                                 ("datacache_memory_size = '2MiB'", 2),
                                 ("datacache_memory_size = '1GiB'", 40)):
            self.database.sql(f"SET {settings}")
            self.fetches()
            self.assertFalse(self.fetches())
            self.assertEqual(int(self.stat("memory_size_bytes")), wanted * MIB)
            self.assertLessEqual(int(self.stat("memory_used_bytes")), wanted * MIB)

    def test_freshness_rules_save_the_requests_of_a_warm_query(self):
        self.database.sql(f"""SET datacache_freshness = 'https://x/ check;
                              {self.url}/ immutable listing_max_age=600'""")
        self.fetches()
        self.database.sql(self.sql)
        self.assertEqual(self.requests(), [])
        self.database.sql("RESET datacache_freshness")
        self.database.sql(self.sql)
        self.assertEqual(len(self.requests()), 1)

    def test_a_bad_value_is_refused_and_changes_nothing(self):
        self.fetches()
        for setting, words in (
                ("datacache_size = 'big'", "number|unit"), ("datacache_size = '5KB'", "from 1 MB"),
                ("datacache_memory_size = '-'", "Error"),
                ("datacache_directory = 's3://b/d'", "local directory"),
                (f"datacache_directory = '{self.home}/upload/d'", "upload is not a directory"),
                ("datacache_freshness = 'immutable'", "needs a pattern"),
                ("datacache_freshness = '* immutible'", "the word 'immutible'"),
                ("datacache_freshness = '* max_age=-1'", "the word 'max_age=-1'"),
                ("datacache_freshness = '* immutable max_age=5'", "only one of"),
                ("SESSION datacache_enabled = false", "whole database")):
            self.refuses(f"SET {setting}", words)
        self.assertFalse(self.fetches())

    def test_queries_run_without_a_cache_that_cannot_be_opened(self):
        (self.home / ".cache").write_text("a file")
        self.assertEqual([self.fetches(), self.fetches()], [True, False])
        self.assertIn("Not a directory", self.stat("error"))


class Functions(Extension):
    def test_the_views_show_the_files_the_counters_and_the_size_curve(self):
        self.database.sql(f"FROM datacache_warm('{self.url}/a.parquet')")
        self.requests()
        self.database.sql(f"SELECT md5(content) FROM read_blob('{self.url}/*.parquet')")
        size = str(len(self.data))
        self.assertEqual(sum(request.body_bytes for request in gets(self.requests())), int(size))
        self.database.stored_names()
        self.assertEqual(
            self.database.sql("SELECT file, size_bytes, cached_bytes FROM datacache_files()"),
            [[f"{self.url}/{name}.parquet", size, size] for name in "ab"])
        self.assertEqual(self.stat("fetched_bytes"), str(2 * int(size)))
        self.assertGreaterEqual(int(self.stat("hit_bytes")), int(size))
        self.assertGreater(
            float(self.database.value("SELECT max(hit_ratio) FROM datacache_size_curve()")), 0)

        self.database.sql(f"SET force_download = true; {self.sql}")
        self.assertGreater(int(self.stat("uncacheable_bytes")), 0)

    def test_warm_loads_a_glob_or_a_list_for_every_process(self):
        local = str(self.home / "t.parquet")
        rows = self.database.sql(f"FROM datacache_warm(['{self.url}/*.parquet', '{local}'])")
        self.assertEqual([(row[0], row[2]) for row in rows],
                         [(local, "skipped: it is a local file"),
                          (f"{self.url}/a.parquet", "loaded"), (f"{self.url}/b.parquet", "loaded")])
        self.assertFalse(self.fetches(self.loaded()))
        self.refuses(f"FROM datacache_warm('{self.url}/it''s*')", "No files found")
        self.refuses("FROM datacache_warm(['a', NULL])", "NULL")
        self.database.sql(self.secret(password="wrong"))
        self.refuses(f"FROM datacache_warm('{self.url}/a.parquet')", "403")

    def test_clear_says_what_it_dropped_and_holds_in_every_process(self):
        self.database.sql(f"FROM datacache_warm('{self.url}/*')")
        other = self.loaded()
        self.assertFalse(self.fetches(other))
        self.database.sql("DESCRIBE FROM datacache_clear(); EXPLAIN FROM datacache_clear()")
        self.refuses("FROM datacache_clear('')", "empty pattern")
        size = str(len(self.data))
        for arguments, name in (("'*/a.parquet'", "a"), ("", "b")):
            self.assertEqual(self.database.sql(f"FROM datacache_clear({arguments})"),
                             [[f"{self.url}/{name}.parquet", size]])
        self.assertTrue(self.fetches(other))

    def test_the_access_settings_hold(self):
        self.database.sql(f"FROM datacache_warm('{self.url}/*')")
        self.database.sql(f"""SET allowed_paths = ['{self.url}/a.parquet'];
                              SET enable_external_access = false""")
        self.assertEqual(self.database.stored_names(), [f"{self.url}/a.parquet"])
        for sql in (f"FROM datacache_warm('{self.url}/b.parquet')", "SET datacache_size = '1MB'",
                    f"SET datacache_directory = '{self.home}/d'",
                    f"FROM datacache_query($$FROM '{self.url}/b.parquet'$$)"):
            self.refuses(sql, "Permission Error")
        self.assertEqual(len(self.database.sql("FROM datacache_clear()")), 1)

        self.database = self.loaded()
        self.assertEqual(self.database.stored_names(), [f"{self.url}/b.parquet"])
        self.database.sql("SET disabled_filesystems = 'S3FileSystem'")
        self.assertEqual(self.database.sql("FROM datacache_clear()"), [])
        self.database.sql("SET lock_configuration = true")
        for sql in ("FROM datacache_clear()", "SET datacache_enabled = false"):
            self.refuses(sql, "locked")
        self.assertEqual(self.loaded().stored_names(), [f"{self.url}/b.parquet"])
