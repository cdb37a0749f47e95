"""TPC-H from Python on S3 20 ms away, in DuckDB as it comes and with the extension.

usage: from_python.py BUILD_FOLDER REPETITIONS SCALE_FACTOR

Each run is a new process, and the contenders take turns. The answers must all be the same.
"""

import hashlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import duckdb

from s3_origin import BUCKET, S3Origin

TABLES = ["customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier"]


def connect(build: str) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={
        "allow_unsigned_extensions": True, "autoinstall_known_extensions": False,
        "extension_directory": f"{build}/duckdb/extensions"})


def run_passes(build: str, port: str, queries_file: str, reader: str) -> None:
    """Runs the 22 queries for each line of input, and prints the time and a hash of the answers."""
    connection = connect(build)
    if reader != "plain":
        connection.execute(f"LOAD '{build}/bench/datacache.duckdb_extension'")
    connection.execute(f"""LOAD httpfs; CREATE SECRET (TYPE s3, KEY_ID 'owner', REGION 'us-east-1',
        SECRET 'owner-secret', ENDPOINT '127.0.0.1:{port}', URL_STYLE 'path', USE_SSL false)""")
    queries = json.loads(Path(queries_file).read_text())
    for number, _ in enumerate(sys.stdin):
        start = time.perf_counter()
        for table in TABLES if number == 0 else []:
            connection.execute(f"CREATE VIEW {table} AS FROM 's3://{BUCKET}/{table}.parquet'")
        answers = [(connection.execute("FROM datacache_query(?)", [query]) if reader == "results"
                    else connection.execute(query)).fetchall() for query in queries]
        print(time.perf_counter() - start, hashlib.md5(repr(answers).encode()).hexdigest(),
              flush=True)


def upload_tables(build: str, origin: S3Origin, home: Path, scale_factor: str) -> None:
    with connect(build) as connection:
        connection.execute(f"LOAD tpch; CALL dbgen(sf = {scale_factor})")
        for table in TABLES:
            connection.execute(f"COPY {table} TO '{home}/table.parquet'")
            origin.put(f"{table}.parquet", home / "table.parquet")
        queries = connection.execute("SELECT query FROM tpch_queries()").fetchall()
    (home / "queries").write_text(json.dumps([query for query, in queries]))


def main(build: str, repetitions: str, scale_factor: str) -> None:
    figures: dict[str, list[tuple[float, int, int]]] = defaultdict(list)
    digests = set()
    with tempfile.TemporaryDirectory() as folder:
        origin = S3Origin(f"{build}/s3-server/weed", Path(folder), delay_ms=20)

        def measure(reader: str, cache: str, *passes: str) -> None:
            command = [sys.executable, __file__, "--passes", build, str(origin.front.port),
                       f"{folder}/queries", reader]
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
                                  env={**os.environ, "XDG_CACHE_HOME": cache}) as process:
                assert process.stdin and process.stdout
                for name in passes:
                    print(file=process.stdin, flush=True)
                    seconds, digest = process.stdout.readline().split()
                    digests.add(digest)
                    requests = origin.front.take_requests()
                    figures[name].append((float(seconds), len(requests),
                                          sum(request.body_bytes for request in requests)))

        try:
            upload_tables(build, origin, Path(folder), scale_factor)
            for _ in range(int(repetitions)):
                with tempfile.TemporaryDirectory() as cache:
                    measure("plain", cache, "plain, cold or restarted", "plain, warm")
                    measure("cached", cache, "datacache, cold", "datacache, warm")
                    measure("cached", cache, "datacache, restarted")
                    measure("results", cache, "datacache_query, restarted", "datacache_query, warm")
        finally:
            origin.stop()
    if len(digests) != 1:
        sys.exit("the answers differ")
    print(f"| DuckDB {duckdb.__version__} | Seconds | Requests | MB sent |\n|---|--:|--:|--:|")
    for name, runs in figures.items():
        times = [run[0] for run in runs]
        seconds, requests, sent = (statistics.median(column) for column in zip(*runs))
        print(f"| {name} | {seconds:.2f} ±{(max(times) - min(times)) / 2 / seconds:.0%} "
              f"| {requests:.0f} | {sent / 1e6:.0f} |")


if __name__ == "__main__":
    if sys.argv[1] == "--passes":
        run_passes(*sys.argv[2:])
    else:
        main(*sys.argv[1:])
