"""Prints the path of the extension, for LOAD in another program."""

from duckdb_datacache import extension_path

print(extension_path())
