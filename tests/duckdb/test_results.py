"""datacache_query: the ResultCache in a real engine."""

import os
import random
import time

from support import QueryError, S3Test, gets, rows_of, summary_of

SEED = int(os.environ.get("DATACACHE_SEED", 1))


def kept(sql):
    return "FROM datacache_query('" + sql.replace("'", "''") + "')"


def outcome(database, sql):
    try:
        return database.sql(sql)
    except QueryError:
        return "an error"


class Results(S3Test):
    def setUp(self):
        super().setUp()
        self.contents = [self.file_of(rows_of(salt, 50), "t.parquet", "(COMPRESSION uncompressed)")
                         for salt in (1, 2, 3)]
        self.put("a.parquet", self.contents[0])
        self.table = f"'{self.url}/*.parquet'"
        self.database = self.restart()

    def last(self, connection=""):
        return self.database.sql("SELECT outcome, reason FROM datacache_last_query()",
                                 connection)[0]

    def ask(self, sql, connection=""):
        """Checks the answer, and returns what became of the query."""
        answer = self.database.sql(kept(sql), connection)
        last = self.last(connection)
        self.assertEqual(answer, self.database.sql(sql, connection))
        return last[0] if last[1] == "NULL" else last[1]

    def test_a_hit_reads_nothing_and_ends_with_any_change_of_the_files(self):
        sql = summary_of(self.table)
        self.assertEqual([self.ask(sql), self.ask(sql, "another")], ["stored", "hit"])
        self.requests()
        self.database.sql(kept(sql))
        self.assertEqual((self.database.profile["BytesRead"] < 20000, gets(self.requests())),
                         (True, []))
        for change in (lambda: self.put("a.parquet", self.contents[1]),
                       lambda: self.put("b.parquet", self.contents[2]),
                       lambda: self.origin.delete(f"{self.folder}/a.parquet"),
                       lambda: self.other.sql("FROM datacache_clear()")):
            change()
            self.assertEqual([self.ask(sql), self.ask(sql)], ["stored", "hit"])

    def test_every_type_and_the_order_of_many_rows_come_back(self):
        sql = f"""SELECT i, v, v, s::BLOB, [v, NULL], {{'a': MAP {{v: s}}}},
                         (v / 7)::DECIMAL(30, 9),
                  'b'::ENUM('a', 'b'), to_days(v::INT), md5(s)::UUID, union_value(n := v),
                  TIMESTAMPTZ '2020-01-01' + to_hours(v), [v, r]::BIGINT[2], s::VARIANT, NULL
                  FROM {self.table}, range(120) t(r) ORDER BY s, r DESC"""
        self.assertEqual([self.ask(sql), self.ask(sql)], ["stored", "hit"])
        empty = f"FROM {self.table} WHERE i < 0"
        self.assertEqual([self.ask(empty), self.ask(empty)], ["stored", "hit"])

    def test_what_cannot_be_kept_runs_and_says_why(self):
        self.database.sql("""CREATE TABLE t AS SELECT 1 AS x; CREATE SEQUENCE s;
                             CREATE MACRO dice() AS random(); CREATE VIEW v AS SELECT now() AS n""")
        for sql, words in (("FROM t", "the table t"), ("SELECT dice() < 2", "random()"),
                           ("SELECT year(n) > 2000 FROM v", "now()"),
                           ("SELECT [random() < 2 FOR x IN [1]]", "random()"),
                           ("FROM range((random() / 9)::INT + 2)", "random()"),
                           ("SELECT year(current_date) > 2000", "current_date"),
                           ("SELECT age(DATE '2000-01-01') > INTERVAL 1 DAY", "age()"),
                           ("SELECT current_setting('datacache_size')", "current_setting()"),
                           ("SELECT json_serialize_plan('FROM t')", "json_serialize_plan()"),
                           ("SELECT ['12:00']::TIMETZ[]::VARCHAR", "TIMETZ"),
                           ("SELECT nextval('s') > 0", "nextval()"),
                           ("SELECT count(*) FROM (FROM range(9) USING SAMPLE 3)", "sample"),
                           ("SELECT count(*) FROM duckdb_tables()", "duckdb_tables()"),
                           ("SELECT size FROM read_text('/proc/version')", "no version")):
            self.assertIn(words, self.ask(sql), sql)
        self.database.sql("BEGIN")
        self.assertIn("transaction", self.ask("SELECT 1"))
        self.database.sql("COMMIT; SET force_download = true")
        self.assertIn("no version", self.ask(summary_of(self.table)))
        self.database.sql("SET datacache_memory_size = '1MB'")
        self.assertIn("too large", self.ask("SELECT i, md5(i::VARCHAR) FROM range(20000) t(i)"))

    def test_values_of_a_variable_that_are_spelled_alike_are_told_apart(self):
        for value in ("1", "'1'", "1::BIGINT"):
            self.database.sql(f"SET VARIABLE v = {value}::VARIANT")
            self.assertEqual([self.ask("SELECT variant_typeof(getvariable('v'))") for _ in "12"],
                             ["stored", "hit"])

    def test_a_result_that_was_not_read_to_its_end_or_that_failed_is_not_stored(self):
        sql = "FROM range(3000000)"
        self.assertEqual(self.database.sql(kept(sql) + " LIMIT 1"), [["0"]])
        self.assertEqual(self.last(), ["not kept", "its rows were not all read"])
        self.assertEqual(self.database.value("SELECT count(*) " + kept(sql)), "3000000")
        for bad, words in (("SELECT if(i < 9000, '1', 'x')::INT FROM range(9999) t(i)", "'x'"),
                           ("DROP TABLE t", "single SELECT"), ("FROM nowhere", "nowhere"),
                           ("PIVOT range(2) ON range", "PIVOT must list its values")):
            for _ in range(2):
                with self.assertRaisesRegex(QueryError, words):
                    self.database.sql(kept(bad))

    def test_a_prepared_statement_and_a_view_see_a_new_file(self):
        sql = kept(f"SELECT count(*) FROM {self.table}")
        self.database.sql(f"PREPARE q AS {sql}; CREATE VIEW v AS {sql}")
        for name, count in (("b", "100"), ("c", "150")):
            self.put(f"{name}.parquet", self.contents[0])
            for reader in ("EXECUTE q", "FROM v") * 2:
                self.assertEqual(self.database.value(reader), count)
            self.assertEqual(self.last()[0], "hit")

    def test_no_history_of_files_settings_and_views_gives_a_stale_answer(self):
        choose = random.Random(SEED).choice
        plain = self.start()
        plain.sql("SET enable_external_file_cache = false")
        local = self.home / "local.csv"

        def both(sql):
            self.assertEqual(outcome(self.database, sql), outcome(plain, sql))

        def write_local():
            local.write_text(f"x\n{choose(range(10))}\n")
            time.sleep(choose([0, 0.03]))

        changes = [
            lambda: self.put(choose("abc") + ".parquet", choose(self.contents)),
            lambda: self.origin.delete(f"{self.folder}/{choose('bc')}.parquet"),
            write_local,
            lambda: both(f"""CREATE OR REPLACE {choose(['', 'TEMP'])} VIEW {choose(['v', 'w'])} AS
                             FROM {self.table} WHERE p = {choose('012')}"""),
            lambda: both(f"CREATE OR REPLACE VIEW other.v AS SELECT {choose('12')} AS v"),
            lambda: both("DROP VIEW IF EXISTS temp.v"),
            lambda: both(f"CREATE OR REPLACE {choose(['', 'TEMP'])} MACRO m(x) "
                         f"AS x + {choose('12')}"),
            lambda: both(f"SET VARIABLE n = {choose(['1', '2', '1.0', 'NULL'])}"),
            lambda: both("SET " + choose([
                "TimeZone = 'UTC'", "TimeZone = 'Asia/Tokyo'", "schema = 'main'",
                "schema = 'other'", "default_order = 'DESC'", "default_order = 'ASC'",
                "integer_division = true", "integer_division = false",
                "default_collation = 'nocase'", "default_collation = ''"]))]
        queries = [summary_of(self.table), "SELECT sum(v) FROM v", "SELECT m(sum(v)) FROM main.w",
                   f"SELECT getvariable('n'), max(v) / 7, 'a' = 'A' FROM {self.table}",
                   f"SELECT v FROM {self.table} ORDER BY v LIMIT 2", f"FROM '{local}'",
                   "SELECT hour(TIMESTAMPTZ '2020-01-01 00:00:00+00')"]
        both("CREATE SCHEMA other")
        hit_count = 0
        for step in range(120):
            choose(changes)()
            for sql in [choose(queries) for _ in range(6)]:
                expected = outcome(plain, sql)
                self.assertEqual(outcome(self.database, kept(sql)), expected,
                                 f"seed {SEED}, step {step}: {sql}")
                hit_count += expected != "an error" and self.last()[0] == "hit"
        self.assertGreater(hit_count, 150)
