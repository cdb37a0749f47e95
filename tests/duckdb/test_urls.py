"""http(s) URLs, through the real httpfs and through our own HTTP source."""

import itertools
import os
import subprocess
import time

from servers import Nginx
from support import DuckDbTest, QueryError, gets, rows_of, summary_of
from web_site import WebSite


class EitherWay:
    def nginx(self, **options):
        nginx = Nginx(self.home / "nginx", **options)
        self.addCleanup(nginx.stop)
        return nginx

    def test_a_file_with_no_version_is_read_anew_and_counted_as_uncacheable(self):
        site = WebSite(self, etag=None, date=False)
        database = self.restart()
        for value in ("111", "222"):
            site.put("t.csv", f"v\n{value}\n".encode())
            self.assertEqual(database.value(f"FROM '{site.url('t.csv')}'"), value)
            self.assertEqual(database.profile["BytesNotCachedUncacheable"], 6)
        self.assertEqual(database.stored_names(), [])

    def test_the_caches_of_duckdb_see_a_file_that_nginx_has_just_replaced(self):
        nginx = self.nginx()
        files = {count: self.file_of(rows_of(1, count), "t.parquet") for count in (1000, 3000)}
        database = self.restart()
        database.sql("SET parquet_metadata_cache = true; SET enable_external_file_cache = true")
        url = f"http://127.0.0.1:{nginx.port}"
        for count, value in ((1000, "111"), (3000, "222"), (1000, "333")):
            (nginx.root / "t.parquet").write_bytes(files[count])
            (nginx.root / "t.txt").write_text(value)  # at the same size, so with the same ETag
            self.assertEqual(database.value(f"SELECT count(*) FROM '{url}/t.parquet'"), str(count))
            self.assertEqual(database.value(f"SELECT content FROM read_text('{url}/t.txt')"), value)

    def test_urls_stay_refused_when_their_file_system_is_disabled(self):
        site = WebSite(self)
        site.put("t.csv", b"v\n1\n")
        disable = "SET disabled_filesystems = 'HTTPFileSystem'"
        for is_disabled_first in (True, False):
            database = self.start()
            if is_disabled_first:
                database.sql(disable)
            database.call("attach", directory=str(self.home / "cache"))
            database.sql(disable)
            with self.assertRaisesRegex(QueryError, "HTTPFileSystem has been disabled"):
                database.sql(f"FROM '{site.url('t.csv')}'")
            database.close()
        self.assertEqual(site.take_requests(), [])

    def test_no_file_outside_the_allowed_paths_is_asked_for(self):
        site = WebSite(self, on_request=lambda handler: time.sleep(0.005))
        names = [f"{number}.csv" for number in range(6)]
        for name in names:
            site.put(name, b"v\n1\n")
        database = self.restart()
        database.sql(f"SET allowed_paths = {[site.url(name) for name in names[:-1]]}")
        database.sql("SET enable_external_access = false")
        with self.assertRaisesRegex(QueryError, "Permission Error"):
            database.sql(f"FROM read_csv({[site.url(name) for name in names]})")
        self.assertNotIn("/5.csv", [request.target for request in site.take_requests()])

    def test_a_database_is_attached_and_cached(self):
        self.plainly(f"ATTACH '{self.home}/d.duckdb'", f"CREATE TABLE d.t AS FROM {rows_of(1)}")
        site = WebSite(self)
        site.put("d.duckdb", (self.home / "d.duckdb").read_bytes())
        for fetches in (True, False):
            database = self.restart()
            database.sql(f"ATTACH '{site.url('d.duckdb')}'")
            self.assertEqual(database.sql(summary_of("d.t")), database.sql(summary_of(rows_of(1))))
            self.assertEqual(site.take_body_count() > 0, fetches)
            with self.assertRaisesRegex(QueryError, "read-only"):
                database.sql("DELETE FROM d.t")

    def test_nothing_mixed_is_kept_of_a_file_that_is_overwritten_during_a_scan(self):
        old, new = (self.file_of(rows_of(salt, 200000), "t.csv.gz") for salt in (1, 2))
        old, new = (data.ljust(max(len(old), len(new)), b"\0") for data in (old, new))
        for habits in ({"etag": None}, {"ranges": False}):
            with self.subTest(habits):
                site = WebSite(self, conditions=False, **habits)
                site.put("t", old)
                first_version = site.get("t")
                site.on_request = lambda handler: (
                    site.put("t", new) if handler.command == "GET" else None)
                database = self.restart()
                sql = f"SELECT sha256(content) FROM read_blob('{site.url('t')}')"
                with self.assertRaisesRegex(QueryError, "changed"):
                    database.sql(sql)
                site.on_request = lambda handler: None
                site.restore("t", first_version)
                self.assertEqual(database.sql(sql), self.plainly(sql, extensions=["httpfs"]))

    def test_gzip_that_is_not_filled_takes_no_more_requests_than_duckdb_alone(self):
        site = WebSite(self)
        site.put("t.csv.gz", self.file_of(rows_of(1, 400000), "t.csv.gz"))
        sql = summary_of(f"'{site.url('t.csv.gz')}'")
        expected = self.plainly(sql, extensions=["httpfs"])
        alone = site.take_requests()
        self.assertEqual(self.restart(fill=False).sql(sql), expected)
        self.assertLessEqual(len(site.take_requests()), len(alone))

    def test_the_versions_of_a_list_are_asked_for_side_by_side_and_once_each(self):
        waiting, most_waiting = set(), [0]

        def answer_slowly(handler):
            waiting.add(handler)
            most_waiting[0] = max(most_waiting[0], len(waiting))
            time.sleep(0.1)
            waiting.remove(handler)

        site = WebSite(self)
        data = self.file_of(rows_of(1, 100), "t.parquet")
        for number in range(40):
            site.put(f"{number}.parquet", data)
        sql = summary_of(f"read_parquet({[site.url(f'{n}.parquet') for n in range(40)]})")
        database = self.restart()
        answer = database.sql(sql)
        site.take_requests()
        site.on_request = answer_slowly
        self.assertEqual(database.sql(sql), answer)
        self.assertEqual([request.method for request in site.take_requests()], ["HEAD"] * 40)
        self.assertGreater(most_waiting[0], 8)


class ThroughHttpfs(EitherWay, DuckDbTest):
    def test_https_is_warm_after_a_restart(self):
        subprocess.run("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
                       "-keyout key.pem -out cert.pem -days 2 -subj /CN=test "
                       "-addext subjectAltName=IP:127.0.0.1".split(),
                       cwd=self.home, check=True, capture_output=True)
        nginx = self.nginx(listen_options="ssl",
                           locations="ssl_certificate ../cert.pem; ssl_certificate_key ../key.pem;")
        for name in ("t.parquet", "t.json"):
            (nginx.root / name).write_bytes(self.file_of(rows_of(1), name))
            os.utime(nginx.root / name, (1e9, 1e9))
            for fetches in (True, False):
                database = self.restart()
                database.sql(f"SET ca_cert_file = '{self.home}/cert.pem'")
                url = f"https://127.0.0.1:{nginx.port}/{name}"
                self.assertEqual(database.sql(summary_of(f"'{url}'")),
                                 database.sql(summary_of(rows_of(1))))
                self.assertEqual(bool(gets(nginx.take_requests())), fetches)

    def test_a_file_with_no_length_is_downloaded_once(self):
        for etag in ("strong", None):
            site = WebSite(self, etag=etag, length=False, ranges=False)
            site.put("t.json", self.file_of(rows_of(1), "t.json"))
            database = self.restart()
            self.assertEqual(database.sql(summary_of(f"'{site.url('t.json')}'")),
                             database.sql(summary_of(rows_of(1))))
            self.assertEqual(site.take_body_count(), 1)

    def test_a_forced_download_is_never_stale(self):
        site = WebSite(self)
        database = self.restart()
        database.sql("SET force_download = true")
        for value in ("111", "222"):
            site.put("t.csv", f"v\n{value}\n".encode())
            self.assertEqual(database.value(f"FROM '{site.url('t.csv')}'"), value)
            self.assertEqual(site.take_body_count(), 1)


class ThroughOurSource(EitherWay, DuckDbTest):
    extensions = []

    def test_what_has_no_version_comes_from_one_response(self):
        for name, bodies in (("t.csv", [b"amount\n5\n", b"amount\n1250\n"]),
                             ("t.json", [b'{"amount": 5}', b'{"amount": 1250}'])):
            site = WebSite(self, head=False, ranges=False, etag=None, date=False)
            site.on_request = lambda handler, turns=itertools.cycle(bodies): (
                site.put(name, next(turns)) if handler.command == "GET" else None)
            database = self.restart()
            self.assertEqual([database.value(f"FROM '{site.url(name)}'") for _ in range(4)],
                             ["5", "1250", "5", "1250"])

    def test_a_server_that_ignores_ranges_sends_a_file_once(self):
        data = self.file_of(rows_of(1, 1100000), "t.csv")
        self.assertGreater(len(data), 50e6)
        for head, length in itertools.product((True, False), repeat=2):
            with self.subTest(head=head, length=length):
                site = WebSite(self, head=head, length=length, ranges=False)
                site.put("t.csv", data)
                for body_count in (1, 0):
                    database = self.restart()
                    self.assertEqual(database.value(f"SELECT count(s) FROM '{site.url('t.csv')}'"),
                                     "1100000")
                    self.assertEqual(site.take_body_count(), body_count)

    def test_a_download_that_is_too_large_names_the_limit(self):
        for length in (True, False):
            site = WebSite(self, length=length, ranges=False)
            site.put("t.csv", b"v\n" + b"1\n" * 200000)
            with self.assertRaisesRegex(QueryError, "too large.*300000.*max_download_bytes"):
                self.restart(max_download_bytes=300000).sql(f"FROM '{site.url('t.csv')}'")

    def test_a_redirect_with_a_new_token_each_time_is_warm_and_outlasts_the_token(self):
        data = self.file_of(rows_of(1), "t.parquet", "(ROW_GROUP_SIZE 10000)")
        for etag in ("strong", "short", None):
            with self.subTest(etag):
                site = WebSite(self, redirect=True, etag=etag)
                site.put("t.parquet", data)
                first_get = iter([True])
                site.on_request = lambda handler: (
                    handler.command == "GET" and next(first_get, False) and site.expire_tokens())
                sql = summary_of(f"'{site.url('t.parquet')}'")
                database = self.restart()
                self.assertEqual(database.sql(sql), database.sql(summary_of(rows_of(1))))
                site.take_requests()
                self.restart().sql(sql)
                self.assertEqual([request.method for request in site.take_requests()], ["HEAD"] * 2)

    def test_a_url_is_escaped_as_a_browser_would(self):
        site = WebSite(self)
        site.put("a bé.csv", b"v\n42\n")
        url = site.url('a bé.csv?q=select "42"&r=%20')
        self.assertEqual(self.restart().value(f"FROM read_csv('{url}')"), "42")
        self.assertEqual(site.take_requests()[0].target,
                         "/a%20b%C3%A9.csv?q=select%20%2242%22&r=%20")

    def test_a_content_encoding_is_undone_or_named(self):
        site = WebSite(self, encoding="gzip")
        site.put("t.json", b'{"v": 42}')
        site.put("stored.csv.gz", b"v\n43\n")
        for body_count in (2, 0):
            database = self.restart()
            self.assertEqual(database.value(f"FROM '{site.url('t.json')}'"), "42")
            self.assertEqual(database.value(f"FROM '{site.url('stored.csv.gz')}'"), "43")
            self.assertEqual(site.take_body_count(), body_count)
        for site.encoding in ("compress", "br"):
            with self.assertRaisesRegex(QueryError, f"Encoding: {site.encoding}.*decode_content"):
                database.sql(f"FROM '{site.url('t.json')}'")

    def test_replicas_with_other_etags_need_the_option_that_the_error_names(self):
        for conditions in (True, False):
            site = WebSite(self, conditions=conditions)
            turns = itertools.cycle(["strong", "short"])
            site.on_request = lambda handler: setattr(site, "etag", next(turns))
            site.put("t.csv", b"v\n42\n")
            sql = f"FROM '{site.url('t.csv')}'"
            with self.assertRaisesRegex(QueryError, "ignore_etags"):
                self.restart().sql(sql)
            site.take_requests()
            database = self.restart(ignore_etags=True)
            self.assertEqual([database.value(sql) for _ in range(4)], ["42"] * 4)
            self.assertEqual(site.take_body_count(), 1)

    def test_a_secret_goes_only_to_its_scope_and_can_be_replaced(self):
        self.plainly(f"ATTACH '{self.home}/d.duckdb'", f"CREATE TABLE d.t AS FROM {rows_of(1)}")
        site, other = WebSite(self), WebSite(self)
        site.put("d.duckdb", (self.home / "d.duckdb").read_bytes())
        other.put("t.csv", b"v\n1\n")
        database = self.restart()

        def use_token(token):
            site.on_request = lambda handler: (
                (handler.headers["Authorization"], handler.headers["X-Team"])
                != (f"Bearer {token}", "a") and 401)
            database.sql(f"""CREATE OR REPLACE SECRET s (TYPE http, SCOPE '{site.url('')}',
                             BEARER_TOKEN '{token}', EXTRA_HTTP_HEADERS MAP {{'X-Team': 'a'}})""")

        use_token("first")
        database.sql(f"ATTACH '{site.url('d.duckdb')}'")
        use_token("second")
        site.take_requests()
        self.assertEqual(database.sql(summary_of("d.t")), database.sql(summary_of(rows_of(1))))
        self.assertGreater(site.take_body_count(), 0)
        database.sql(f"FROM '{other.url('t.csv')}'")
        self.assertEqual([request.headers.keys() & {"Authorization", "X-Team"}
                          for request in other.take_requests()], [set(), set()])

    def test_the_proxy_of_duckdb_is_used(self):
        site, proxy = WebSite(self), WebSite(self)
        proxy.put("t.csv", b"v\n42\n")
        database = self.restart()
        database.sql(f"SET http_proxy = '127.0.0.1:{proxy.port}'")
        self.assertEqual(database.value(f"FROM '{site.url('t.csv')}'"), "42")
