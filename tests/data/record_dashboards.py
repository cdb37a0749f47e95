"""Records the byte ranges that DuckDB reads for two dashboard workloads. README.md has the use."""

import http.server
import lzma
import random
import sys
import tempfile
import threading
from pathlib import Path

import duckdb

MONTH_COUNT = 82
PANELS = [
    "sum(l_extendedprice * (1 - l_discount)), l_shipdate",
    "count(*), sum(l_quantity), l_returnflag, l_linestatus",
    "avg(l_receiptdate - l_commitdate), l_shipmode",
    "sum(l_extendedprice), l_suppkey",
    "count(DISTINCT l_orderkey), l_partkey % 25",
    "count(*), l_comment LIKE '%urgent%'",
]


class Origin(http.server.ThreadingHTTPServer):
    """Serves the files of a directory under any folder's name, and lists the ranges asked for."""

    def __init__(self, directory):
        super().__init__(("127.0.0.1", 0), RangeHandler)
        self.directory = directory
        self.rows = []


class RangeHandler(http.server.BaseHTTPRequestHandler):
    def file(self):
        return self.server.directory / Path(self.path).name

    def answer(self, status, length):
        self.send_response(status)
        self.send_header("Content-Length", str(length))
        self.end_headers()

    def do_HEAD(self):
        self.answer(200, self.file().stat().st_size)

    def do_GET(self):
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        length = last + 1 - first
        self.server.rows.append(f"{self.path[1:]},{self.file().stat().st_size},{first},{length}\n")
        self.answer(206, length)
        with self.file().open("rb") as file:
            file.seek(first)
            self.wfile.write(file.read(length))

    def log_message(self, *_):
        pass


def write_tables(database, directory):
    database.execute("CALL dbgen(sf = 1)")
    for month in range(MONTH_COUNT):
        database.execute(
            "COPY (FROM lineitem WHERE date_diff('month', DATE '1992-02-01', l_shipdate) = "
            f"{month}) TO '{directory}/month-{month}.parquet'")
    database.execute(f"COPY orders TO '{directory}/orders.parquet'")


def queries(url, with_scans):
    choose = random.Random(1)
    for number in range(600):
        today = MONTH_COUNT - 12 + number // 50
        last = max(today - (int(choose.expovariate(1 / 12)) if choose.random() < 0.4 else 0), 0)
        span = choose.choices([1, 3, 12, 36], [8, 6, 4, 1])[0]
        files = [f"{url}/lineitem/month-{month}.parquet"
                 for month in range(max(last + 1 - span, 0), last + 1)]
        yield f"SELECT {choose.choice(PANELS)} FROM read_parquet({files}) GROUP BY ALL"
        if with_scans and number % 40 == 20:
            files = [f"{url}/export-{number}-{part}/orders.parquet" for part in range(3)]
            yield f"SELECT max(hash(COLUMNS(*))) FROM read_parquet({files})"


def main(extension_directory):
    database = duckdb.connect(config={"extension_directory": extension_directory, "threads": 2,
                                      "autoinstall_known_extensions": False})
    database.execute("LOAD tpch; LOAD httpfs; SET enable_external_file_cache = false")
    with tempfile.TemporaryDirectory() as directory, Origin(Path(directory)) as origin:
        write_tables(database, directory)
        threading.Thread(target=origin.serve_forever, daemon=True).start()
        for name, with_scans in [("dashboards", False), ("dashboards-and-scans", True)]:
            origin.rows = ["file,file_size,offset,length\n"]
            for query in queries(f"http://127.0.0.1:{origin.server_port}", with_scans):
                database.execute(query).fetchall()
            Path(__file__).with_name(f"duckdb-{name}-reads.csv.xz").write_bytes(
                lzma.compress("".join(origin.rows).encode()))
        origin.shutdown()


if __name__ == "__main__":
    main(sys.argv[1])
