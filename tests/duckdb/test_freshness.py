"""The freshness rules: when a warm query asks the origin, and what it does if that is gone."""

import time

from servers import reserve_port
from support import DuckDbTest, QueryError, S3Test, rows_of, summary_of
from web_site import WebSite

IMMUTABLE = {"freshness": "immutable"}
FOR_AN_HOUR = {"freshness": "max_age", "max_age": 3600}


class EitherWay:
    def setUp(self):
        super().setUp()
        self.site = WebSite(self)
        self.site.put("t.csv", b"v\n111\n")
        self.sql = f"FROM '{self.site.url('t.csv')}'"

    def restart(self, *rules):
        database = super().restart(rules=rules, max_retries=0)
        if self.extensions:
            database.sql("SET http_retries = 0")
        return database

    def test_an_immutable_file_is_read_by_a_new_process_with_the_origin_stopped(self):
        for has_version in (True, False):
            self.site.etag, self.site.date = ("strong", True) if has_version else (None, False)
            self.site.put(f"{has_version}.parquet", self.file_of(rows_of(1), "t.parquet"))
            sql = summary_of(f"'{self.site.url(f'{has_version}.parquet')}'")
            answer = self.restart(IMMUTABLE).sql(sql)
            self.site.take_requests()
            self.assertEqual(self.restart(IMMUTABLE).sql(sql), answer)
            self.assertEqual(self.site.take_requests(), [])
            self.site.stop()
            self.assertEqual(self.restart(IMMUTABLE).sql(sql), answer)
            self.site.start()

    def test_a_version_is_trusted_for_its_time_or_until_it_is_invalidated(self):
        self.assertEqual(self.restart(FOR_AN_HOUR).value(self.sql), "111")
        self.site.put("t.csv", b"v\n222\n")
        database = self.restart(FOR_AN_HOUR)
        self.assertEqual(database.value(self.sql), "111")
        database.call("invalidate", invalidate=self.site.url("t.csv"))
        self.assertEqual(database.value(self.sql), "222")
        self.site.put("t.csv", b"v\n333\n")
        time.sleep(1)
        self.assertEqual(self.restart({**FOR_AN_HOUR, "max_age": 1}).value(self.sql), "333")

    def test_the_first_rule_that_matches_counts(self):
        for rules, is_trusted in (([{"pattern": self.site.url("t"), **IMMUTABLE}], True),
                                  ([{"pattern": "http://*/*.csv", **IMMUTABLE}], True),
                                  ([{"pattern": "*.cs", **IMMUTABLE}], False),
                                  ([{"pattern": self.site.url("u"), **IMMUTABLE}], False),
                                  ([{"pattern": "*.csv"}, IMMUTABLE], False)):
            database = self.restart(*rules)
            database.sql(self.sql)
            self.site.take_requests()
            database.sql(self.sql)
            self.assertEqual(self.site.take_requests() == [], is_trusted, rules)

    def test_a_miss_that_finds_another_version_fails_and_the_next_query_is_right(self):
        for self.site.etag in ("strong", None):
            name = f"{self.site.etag}.parquet"
            self.site.put(name, self.file_of(rows_of(1), "t.parquet"))
            table = f"'{self.site.url(name)}'"
            self.restart(IMMUTABLE).sql(f"SELECT count(*) FROM {table}")
            self.site.put(name, self.file_of(rows_of(2), "t.parquet"))
            with self.assertRaisesRegex(QueryError, "changed"):
                self.restart(IMMUTABLE).sql(summary_of(table))
            database = self.restart(IMMUTABLE)
            self.assertEqual(database.sql(summary_of(table)), database.sql(summary_of(rows_of(2))))

    def test_a_file_that_was_taken_for_immutable_is_not_mixed_with_the_one_that_replaced_it(self):
        self.site.etag, self.site.date = "weak", False
        options = "(COMPRESSION uncompressed)"
        self.site.put("t.parquet", self.file_of(rows_of(1), "t.parquet", options))
        table = f"'{self.site.url('t.parquet')}'"
        self.restart(IMMUTABLE).sql(f"SELECT sum(v) FROM {table}")
        self.site.put("t.parquet", self.file_of(rows_of(2), "t.parquet", options))
        self.site.on_request = lambda handler: 404
        with self.assertRaises(QueryError):
            self.restart(IMMUTABLE).sql(summary_of(table))
        self.site.on_request = lambda handler: None
        database = self.restart(IMMUTABLE)
        self.assertEqual(database.sql(summary_of(table)), database.sql(summary_of(rows_of(2))))

    def test_a_cached_database_is_attached_while_the_origin_cannot_be_reached(self):
        self.plainly(f"ATTACH '{self.home}/d.duckdb'", "CREATE TABLE d.t AS SELECT 42")
        self.site.put("d.duckdb", (self.home / "d.duckdb").read_bytes())
        for self.site.on_request in (lambda handler: None, lambda handler: 503):
            database = self.restart({"serve_if_unreachable": True})
            database.sql(f"ATTACH '{self.site.url('d.duckdb')}'")
            self.assertEqual(database.value("FROM d.t"), "42")

    def test_cache_control_says_how_long_a_version_is_trusted(self):
        database = self.restart({"freshness": "cache_control"})
        for number, (headers, methods) in enumerate((
                ({"Cache-Control": "public, Max-Age=3600"}, set()),
                ({"Cache-Control": "max-age=3600", "Age": "3600"}, {"HEAD"}),
                ({"Cache-Control": "max-age=3600, no-cache"}, {"HEAD"}),
                ({"Cache-Control": "no-store"}, {"HEAD", "GET"}),
                ({}, {"HEAD"}))):
            self.site.headers = headers
            self.site.put(f"{number}.csv", b"v\n111\n")
            for _ in range(2):
                self.site.take_requests()
                self.assertEqual(database.value(f"FROM '{self.site.url(f'{number}.csv')}'"), "111")
            self.assertEqual({seen.method for seen in self.site.take_requests()}, methods, headers)

    def test_the_last_version_is_served_only_while_the_origin_cannot_be_reached(self):
        rule = {"serve_if_unreachable": True}
        self.restart(rule).sql(self.sql)
        self.site.stop()
        with self.assertRaises(QueryError):
            self.restart().sql(self.sql)
        database = self.restart(rule)
        self.assertEqual(database.value(self.sql), "111")
        self.site.start()
        self.site.put("t.csv", b"v\n222\n")
        self.assertEqual(database.value(self.sql), "222")
        self.site.on_request = lambda handler: 503
        self.assertEqual(database.value(self.sql), "222")
        for status in (403, 404, 503):  # a file that was last seen gone stays gone
            self.site.on_request = lambda handler: status
            with self.assertRaisesRegex(QueryError, "HTTP"):
                database.sql(self.sql)


class ThroughHttpfs(EitherWay, DuckDbTest):
    def test_an_open_that_finds_an_immutable_file_gone_or_resized_drops_its_blocks(self):
        self.site.etag, self.site.date = None, False
        database = self.restart(IMMUTABLE)
        for name, meanwhile, may_be_missing in (("gone.csv", None, False),
                                                ("optional.csv", None, True),
                                                ("resized.csv", b"v\n12345\n", False)):
            url = self.site.url(name)
            self.site.put(name, b"v\n111\n")
            self.assertEqual(database.value(f"FROM '{url}'"), "111")
            self.assertIn(url, database.stored_names())
            if meanwhile:
                self.site.put(name, meanwhile)
            else:
                self.site.delete(name)
            # With the size that it has recorded, the adapter would not ask the server. Each open
            # has a new connection, in which httpfs remembers nothing.
            answer = database.call("open", connection=name, path=url, file_size=8,
                                   may_be_missing=may_be_missing)
            self.assertEqual(answer["is_open"], meanwhile is not None, answer)
            self.site.put(name, b"v\n222\n")
            if meanwhile:
                answer = database.call("open", connection="again", path=url, file_size=6)
                self.assertTrue(answer["is_open"], answer)
            self.assertEqual(database.value(f"FROM '{url}'"), "222", name)


class ThroughOurSource(EitherWay, DuckDbTest):
    extensions = []


class OnS3(S3Test):
    rules = [{**IMMUTABLE, "listing_max_age": 3600}]

    def setUp(self):
        super().setUp()
        data = self.file_of(rows_of(1), "t.parquet")
        for number in range(8):
            self.put(f"{number}.parquet", data)
        self.table = f"'{self.url}/*.parquet'"

    def test_a_new_process_sends_no_request_for_a_glob_or_a_name(self):
        queries = [summary_of(self.table), summary_of(f"'{self.url}/1.parquet'")]
        answers = [self.plainly(sql) for sql in queries]
        for asks in (True, False):
            self.requests()
            database = self.restart(rules=self.rules)
            self.assertEqual([database.sql(sql) for sql in queries], answers)
            self.assertEqual(bool(self.requests()), asks)

    def test_the_same_path_on_another_endpoint_is_not_trusted(self):
        self.restart(rules=self.rules).sql(summary_of(self.table))
        self.port = WebSite(self).port
        with self.assertRaisesRegex(QueryError, "404"):
            self.restart(rules=self.rules).sql(summary_of(self.table))

    def test_a_listing_that_names_a_changed_or_deleted_file_is_dropped(self):
        for change in (lambda: self.put("7.parquet", self.file_of(rows_of(2), "t.parquet")),
                       lambda: self.origin.delete(f"{self.folder}/7.parquet")):
            database = self.restart(rules=self.rules)
            database.sql(f"SELECT count(*) FROM {self.table}")
            database.call("invalidate", invalidate=f"{self.url}/7.parquet")
            change()
            with self.assertRaisesRegex(QueryError, "changed|404"):
                database.sql(summary_of(self.table))
            self.assertEqual(self.restart(rules=self.rules).sql(summary_of(self.table)),
                             self.plainly(summary_of(self.table)))

    def test_a_database_sees_its_own_writes_under_any_rule(self):
        database = self.restart(rules=self.rules)
        for salt in (2, 3):
            database.sql(f"COPY {rows_of(salt)} TO '{self.url}/new.parquet'")
            for table in (self.table, f"'{self.url}/new.parquet'"):
                self.assertEqual(database.sql(summary_of(table)), self.plainly(summary_of(table)))

    def test_the_last_listing_is_served_while_the_origin_cannot_be_reached(self):
        rules = [{"serve_if_unreachable": True}]
        answer = self.restart(rules=rules).sql(summary_of(self.table))
        database = self.restart(rules=rules)
        closed_port = reserve_port()
        database.sql(f"SET http_retries = 0; SET http_proxy = '127.0.0.1:{closed_port}'")
        self.requests()
        self.assertEqual(database.sql(summary_of(self.table)), answer)
        self.assertEqual(self.requests(), [])
