"""Iceberg, Delta and DuckLake tables on S3, written by their own libraries."""

import os

import deltalake
import pyarrow
from pyiceberg.catalog.sql import SqlCatalog

from support import S3Test, gets, rows_of, summary_of

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


def batch(salt):
    numbers = range(salt * 10000, salt * 10000 + 5000)
    return pyarrow.table({"v": list(numbers), "s": [f"row {number}" for number in numbers]})


class Tables(S3Test):
    def check_changes(self, extensions, write, statements):
        """`write` appends a batch or overwrites the table with it; `statements` then read it."""
        self.extensions = ["httpfs", *extensions]
        answers, seen = [], set()
        for salt, overwrites in ((1, False), (2, False), (3, True)):
            write(salt, overwrites)
            answers.append(self.plainly(*statements()))
            self.requests()
            for is_first in (True, False):
                database = self.restart()
                self.assertEqual([database.sql(sql) for sql in statements()][-1], answers[-1])
                self.last_requests = self.requests()
                fetched = {request.target for request in gets(self.last_requests)
                           if request.target.endswith(".parquet")}
                self.assertEqual(bool(fetched), is_first)
                self.assertEqual(fetched & seen, set(), "an unchanged data file was fetched")
                seen |= fetched
            database.close()
        self.assertEqual([answer[0][0] for answer in answers], ["5000", "10000", "5000"])

    def requests_for(self, *endings):
        return [request for request in self.last_requests if request.target.endswith(endings)]

    def test_iceberg(self):
        catalog = SqlCatalog("lake", uri=f"sqlite:///{self.home}/catalog", warehouse=self.url, **{
            "s3.endpoint": f"http://127.0.0.1:{self.origin.direct_port}", "s3.region": "us-east-1",
            "s3.access-key-id": "owner", "s3.secret-access-key": "owner-secret",
            "s3.resolve-region": "false"})
        catalog.create_namespace("n")
        table = catalog.create_table("n.t", batch(0).schema)
        self.check_changes(
            ["avro", "iceberg"],
            lambda salt, overwrites: (table.overwrite if overwrites else table.append)(batch(salt)),
            lambda: [summary_of(f"iceberg_scan('{table.metadata_location}')")])
        self.assertEqual(self.requests_for(".parquet"), [])
        self.assertEqual(gets(self.last_requests), [])

    def test_delta(self):
        options = {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.origin.direct_port}",
                   "AWS_ACCESS_KEY_ID": "owner", "AWS_SECRET_ACCESS_KEY": "owner-secret",
                   "AWS_REGION": "us-east-1", "AWS_ALLOW_HTTP": "true"}
        self.check_changes(
            ["delta"],
            lambda salt, overwrites: deltalake.write_deltalake(
                self.url, batch(salt), mode="overwrite" if overwrites else "append",
                storage_options=options),
            lambda: [summary_of(f"delta_scan('{self.url}')")])

    def test_ducklake(self):
        attach = f"ATTACH 'ducklake:{self.home}/lake.ducklake' AS lake (DATA_PATH '{self.url}/')"

        def write(salt, overwrites):
            rows = rows_of(salt, 5000)
            self.plainly(attach, f"CREATE TABLE IF NOT EXISTS lake.t AS FROM {rows} LIMIT 0",
                         f"DELETE FROM lake.t WHERE {overwrites}", f"INSERT INTO lake.t {rows}")

        self.check_changes(["ducklake"], write, lambda: [attach, summary_of("lake.t")])
        self.assertEqual(self.requests_for(".parquet"), [])
