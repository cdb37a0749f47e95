"""The real httpfs, against an S3 server that checks signatures."""

from support import QueryError, S3Test, gets, needs_library, rows_of, summary_of


class Formats(S3Test):
    def check_warm(self, sql):
        """Cold it fetches, and then never again, in this process or the next."""
        expected = self.plainly(sql)
        self.requests()
        database = self.restart()
        self.assertEqual(database.sql(sql), expected)
        self.assertGreater(len(gets(self.requests())), 0)
        self.assertEqual(database.sql(sql), expected)
        self.assertGreater(database.profile["BytesRead"], 0)
        self.assertEqual(database.profile["DataCacheReadBytes"], database.profile["BytesRead"])
        self.assertEqual(self.restart().sql(sql), expected)
        self.assertEqual(gets(self.requests()), [])
        return expected

    def test_each_format_is_warm_after_a_restart_and_right_after_an_overwrite(self):
        for name in ("t.parquet", "t.csv", "t.csv.gz", "t.json"):
            with self.subTest(name):
                answers = []
                for salt in (1, 2):
                    self.put(name, self.file_of(rows_of(salt), name))
                    answers.append(self.check_warm(summary_of(f"'{self.url}/{name}'")))
                self.assertNotEqual(*answers)

    def test_read_blob_is_cached_and_gives_the_date_of_the_object(self):
        self.put("blob", bytes(range(256)) * 5000)
        self.check_warm(
            f"SELECT md5(content), size, last_modified FROM read_blob('{self.url}/blob')")

    def test_a_hive_glob_is_cached_and_sees_new_files(self):
        sql = f"""SELECT p, count(*), sum(v) FROM read_parquet('{self.url}/t/*/*.parquet',
                  hive_partitioning = true) WHERE p > 0 GROUP BY p ORDER BY p"""
        answers = []
        for salt in (1, 2):
            self.plainly(f"""COPY {rows_of(salt)} TO '{self.url}/t' (FORMAT parquet, PARTITION_BY p,
                             FILENAME_PATTERN 'part{salt}_', OVERWRITE_OR_IGNORE)""")
            answers.append(self.check_warm(sql))
        self.assertNotEqual(*answers)

    def test_an_object_is_stored_once_whether_a_glob_or_its_name_finds_it(self):
        self.put("t.parquet", self.file_of(rows_of(1), "t.parquet"))
        database = self.restart()
        answer = database.sql(summary_of(f"'{self.url}/*.parquet'"))
        self.requests()
        self.assertEqual(database.sql(summary_of(f"'{self.url}/t.parquet'")), answer)
        self.assertEqual([request.method for request in self.requests()], ["HEAD"])
        self.assertEqual(database.stored_names(), [f"{self.url}/t.parquet"])

    def test_what_a_database_writes_it_reads_back(self):
        database = self.restart()
        for salt in (1, 2):
            database.sql(f"COPY {rows_of(salt)} TO '{self.url}/t.csv'")
            self.assertEqual(database.sql(summary_of(f"'{self.url}/t.csv'")),
                             database.sql(summary_of(rows_of(salt))))

    def test_a_prepared_glob_sees_a_replaced_file(self):
        database = self.restart()
        for salt in (1, 2):
            self.put("t.csv", self.file_of(rows_of(salt), "t.csv"))
            if salt == 1:
                database.sql("PREPARE q AS " + summary_of(f"'{self.url}/*.csv'"))
            self.assertEqual(database.sql("EXECUTE q"), database.sql(summary_of(rows_of(salt))))

    def test_a_database_on_s3_is_attached_and_cached(self):
        self.plainly(f"ATTACH '{self.home}/d.duckdb'", f"CREATE TABLE d.t AS FROM {rows_of(1)}")
        self.put("d.duckdb", (self.home / "d.duckdb").read_bytes())
        for fetches in (True, False):
            database = self.restart()
            database.sql(f"ATTACH '{self.url}/d.duckdb'")
            self.assertEqual(database.sql(summary_of("d.t")), database.sql(summary_of(rows_of(1))))
            self.assertEqual(bool(gets(self.requests())), fetches)

    @needs_library
    def test_what_is_not_filled_takes_no_more_requests_than_duckdb_alone(self):
        for name in ("t.csv.gz", "t.csv", "t.json", "t.parquet"):
            with self.subTest(name):
                self.put(name, self.file_of(rows_of(1, 400000), name))
                sql = summary_of(f"'{self.url}/{name}'")
                expected = self.plainly(sql)
                alone = self.requests()
                database = self.restart(fill=False)
                self.assertEqual(database.sql(sql), expected)
                ours = self.requests()
                self.assertLessEqual(len(ours), len(alone))
                sent_bytes = sum(request.body_bytes for request in ours)
                self.assertEqual(database.profile["BytesNotCachedNoFill"], sent_bytes)
                self.assertIn(f'datacache_uncached_bytes_total{{cause="no_fill"}} {sent_bytes}\n',
                              database.call("stored")["metrics"])


class Access(S3Test):
    def setUp(self):
        super().setUp()
        self.put("t.parquet", self.file_of(rows_of(1), "t.parquet"))
        self.sql = summary_of(f"'{self.url}/*.parquet'")

    def check_cached(self, database):
        self.assertEqual(database.sql(self.sql), database.sql(summary_of(rows_of(1))))
        self.requests()
        database.sql(self.sql)
        self.assertEqual(gets(self.requests()), [])
        self.assertEqual(database.stored_names(), [f"{self.url}/t.parquet"])

    def test_httpfs_may_be_loaded_after_the_attach(self):
        self.check_cached(self.restart(before_attach=False))

    def test_httpfs_may_load_itself(self):
        database = self.restart(extensions=[])
        database.sql("SET autoload_known_extensions = true")
        self.sql = summary_of(
            f"read_parquet('{self.url}/t.parquet?s3_endpoint=127.0.0.1:{self.port}&s3_use_ssl=false"
            "&s3_url_style=path&s3_access_key_id=owner&s3_secret_access_key=owner-secret')")
        answer = database.sql(self.sql)
        self.assertGreater(len(gets(self.requests())), 0)
        self.assertEqual(database.sql(self.sql), answer)
        self.assertEqual(gets(self.requests()), [])
        (name,) = database.stored_names()
        self.assertNotIn("owner-secret", name)

    def test_a_wrong_signature_is_refused_though_the_file_is_cached(self):
        database = self.restart()
        self.check_cached(database)
        database.sql(self.secret(password="wrong"))
        with self.assertRaisesRegex(QueryError, "403"):
            database.sql(summary_of(f"'{self.url}/t.parquet'"))

    def test_access_settings_refuse_a_file_that_is_cached(self):
        for setting in ("disabled_filesystems = 'S3FileSystem'", "enable_external_access = false"):
            database = self.restart()
            self.check_cached(database)
            database.sql(f"SET {setting}")
            with self.assertRaisesRegex(QueryError, "Permission Error"):
                database.sql(self.sql)

    @needs_library
    def test_a_tenant_who_may_only_list_does_not_get_the_bytes_of_another(self):
        database = self.restart()
        database.sql("SET GLOBAL parquet_metadata_cache = true")
        database.call("tenant", connection="ann", tenant="ann")
        database.call("tenant", connection="bob", tenant="bob")
        answer = database.sql(self.sql, "ann")
        database.sql(self.secret("lister"))
        for sql in (self.sql, f"SELECT count(*) FROM '{self.url}/*.parquet'"):
            with self.assertRaisesRegex(QueryError, "403"):
                database.sql(sql, "bob")
        self.assertEqual(database.sql(self.sql, "ann"), answer)
        database.call("invalidate", invalidate=f"{self.url}/t.parquet")
        self.assertEqual(database.stored_names(), [])
