"""A disk cache for DuckDB's remote files, which all of a user's processes share.

    import duckdb_datacache
    con = duckdb_datacache.connect()
    con.sql("SELECT count(*) FROM 's3://bucket/t/*.parquet'")   # warm from now on, in any process
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import duckdb

__all__ = ["connect", "extension_path", "load"]


def extension_path() -> Path:
    """The file to LOAD. Any program can load it that has the same release of DuckDB."""
    return Path(__file__).resolve().with_name("datacache.duckdb_extension")


def load(connection: duckdb.DuckDBPyConnection) -> None:
    """Puts the cache under the connection's database, which must allow unsigned extensions."""
    allows = connection.execute("SELECT current_setting('allow_unsigned_extensions')").fetchall()
    if not allows[0][0]:
        raise duckdb.InvalidInputException(
            "datacache is not signed. Use duckdb_datacache.connect(), or give duckdb.connect() "
            "config={'allow_unsigned_extensions': True}")
    connection.execute("LOAD '" + str(extension_path()).replace("'", "''") + "'")


def connect(database: str | Path = ":memory:", read_only: bool = False,
            config: Mapping[str, Any] | None = None) -> duckdb.DuckDBPyConnection:
    """Like duckdb.connect, with the cache loaded. `config` may also hold the cache's settings."""
    # DuckDB does not know our settings yet, and those that restrict access would forbid the load.
    later = ("datacache_", "allowed_", "disabled_filesystems", "enable_external_access",
             "lock_configuration")
    given = dict(config or {})
    early = {name: value for name, value in given.items() if not name.lower().startswith(later)}
    connection = duckdb.connect(database, read_only, {"allow_unsigned_extensions": True, **early})
    try:
        load(connection)
        for prefix in later:
            for name, value in given.items():
                if name.lower().startswith(prefix):
                    quoted = '"' + name.replace('"', '""') + '"'
                    connection.execute(f"SET GLOBAL {quoted} = {_literal(value)}")
    except BaseException:
        connection.close()
        raise
    return connection


def _literal(value: object) -> str:
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(_literal, value)) + "]"
    return "NULL" if value is None else "'" + str(value).replace("'", "''") + "'"
