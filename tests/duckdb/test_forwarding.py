"""A virtual function that a release of DuckDB adds must not get past the wrapper unnoticed."""

import os
import re
import unittest
from collections import Counter
from pathlib import Path

ADAPTER = Path(__file__).resolve().parents[2] / "src/adapters/duckdb"


class Forwarding(unittest.TestCase):
    def test_each_virtual_function_is_forwarded_or_named(self):
        header = Path(os.environ["DUCKDB_INCLUDE"], "duckdb/common/file_system.hpp").read_text()
        body = re.search(r"^class FileSystem \{(.*?)^\};", header, re.DOTALL | re.MULTILINE)[1]
        virtual = Counter(re.findall(r"\bvirtual\s[^(;~]*?(\w+)\(", re.sub("//.*", "", body)))
        self.assertGreater(len(virtual), 40)

        ours = "".join((ADAPTER / name).read_text()
                       for name in ("forwarding_file_system.h", "reads/cached_reads.h"))
        named = re.search(r"// Not forwarded.*: (.*)\.", ours)[1].split(", ")
        overridden = re.findall(r"(\w+)\((?:[^(){};]|\([^()]*\))*\)(?:\s*const)?\s+override", ours)
        self.assertEqual(virtual - Counter(overridden + named), Counter())
