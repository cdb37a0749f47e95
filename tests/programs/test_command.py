"""The datacache command."""

import json
import lzma
import os
import pty
import signal
import subprocess
from pathlib import Path

from support import PROGRAM, ProgramTest, eventually

FILES = {"/a": b"a" * (3 << 20), "/b": b"b" * 5000}
FILE_BYTES = sum(map(len, FILES.values()))
ENVIRONMENT = {**os.environ, "no_proxy": "*"}


class Command(ProgramTest):
    def setUp(self):
        super().setUp()
        self.disk = str(self.home / "disk")
        self.settings = self.write(
            "be.conf", f"datacache_disk_path = {self.disk}\ndatacache_disk_size = 16M\n")
        self.origin, self.sent = self.serve(FILES)
        self.warm = ["warm", "-c", self.settings, self.origin + "/a", self.origin + "/b"]

    def text(self, *arguments, code=0, **options):
        done = subprocess.run([PROGRAM, *arguments], capture_output=True, text=True,
                              env=ENVIRONMENT, **options)
        self.assertEqual(done.returncode, code, done.stdout + done.stderr)
        self.stdout = done.stdout
        return done.stdout + done.stderr

    def json(self, *arguments, **options):
        self.text(*arguments, "--json", **options)
        return json.loads(self.stdout)

    def test_warm_tells_of_a_setting_that_has_no_effect(self):
        size_alone = self.write("common.conf", "datacache_disk_size = 1G\n")
        self.assertIn("has no effect", self.text("warm", "-c", size_alone, *self.warm[1:]))

    def test_help_and_wrong_arguments(self):
        for command in ["check-config", "warm", "inspect", "verify", "clear", "replay"]:
            self.assertIn(command, self.text("--help"))
            self.assertIn("--json", self.text(command, "--help"))
            self.assertIn("required", self.text(command, code=2))
        self.assertIn("Exit codes", self.text(code=2))
        self.assertIn("inspcet", self.text("inspcet", code=2))

    def test_check_config(self):
        more = self.write("fe.conf", "enable_sql_cache = OFF\nfile_cache_type = whole\n")
        result = self.json("check-config", self.settings, more)
        self.assertEqual(result["settings"]["datacache_disk_size"], "16M")
        self.assertEqual(result["settings"]["enable_sql_cache"], "false")
        self.assertIn("fe.conf: line 2: file_cache_type", result["notes"][0])
        self.assertIn("disk_low_level = 60\n", self.text("check-config", "--all", more))
        wrong = self.write("wrong.conf", "\ndatacache_mem_size = 1,5G\x1b[2J")
        self.assertIn("line 2: datacache_mem_size = 1,5G\\x1b",
                      self.json("check-config", wrong, code=2)["error"])
        self.assertFalse(os.path.exists(self.disk))

    def test_warm_inspect_verify_and_clear(self):
        self.assertEqual(self.json(*self.warm, "--table", "t")["stored_bytes"], FILE_BYTES)
        listed = self.json("warm", "-c", self.settings, "--list", "-",
                           input=f"# urls\n{self.origin}/a\r\n\n{self.origin}/b")
        self.assertEqual((listed["stored_bytes"], listed["skipped_bytes"]), (0, FILE_BYTES))
        self.assertEqual(sum(self.sent), FILE_BYTES)
        self.assertEqual(self.json("inspect", self.disk)["directories"][0]["table_bytes"],
                         {"t": FILE_BYTES})
        self.assertIn("every block is intact", self.text("verify", self.disk))

        with open(next(Path(self.disk).glob("*.data")), "r+b") as data:
            data.write(b"!")
        self.assertIn("damaged: 1 blocks", self.text("verify", self.disk, code=1))
        self.assertIn("holds no cache", self.text("clear", self.disk, str(self.home), code=2))
        self.assertIn("13 blocks", self.text("inspect", self.disk))
        self.text("clear", self.disk)
        self.assertIn(" 0 blocks", self.text("verify", self.disk))

    def test_a_warm_up_that_fails_says_why_without_a_secret(self):
        output = self.text(*self.warm, self.origin + "/gone?X-Amz-Signature=secret", code=1)
        self.assertRegex(output, "(?s)3.0 MiB stored.*file 3: .*404")
        self.assertNotIn("secret", output)
        empty = self.write("empty.conf", "")
        self.assertIn("would not keep", self.text("warm", "-c", empty, self.origin, code=2))

    def test_a_running_warm_up_draws_a_bar_holds_the_directory_and_can_be_interrupted(self):
        terminal, its_end = pty.openpty()
        self.addCleanup(os.close, terminal)
        slow = self.start(PROGRAM, *self.warm[:-1], "--rate", "1", stdout=subprocess.PIPE,
                          stderr=its_end, env=ENVIRONMENT)
        os.close(its_end)
        eventually(lambda: b"[##  " in os.read(terminal, 4096))
        for command in [["inspect", self.disk], ["verify", self.disk], ["clear", self.disk],
                        self.warm]:
            self.assertIn("is in use", self.text(*command, code=3))
        slow.send_signal(signal.SIGINT)
        self.assertEqual(slow.wait(), 1)
        self.assertIn("cancelled: 0 of 1 files; 256.0 KiB stored", slow.stdout.read())
        self.assertIn(" 1 blocks", self.text("inspect", self.disk))

    def test_replay(self):
        loop = self.write("loop.txt", "".join(f"{i % 150}\n" for i in range(1500)))
        small, large = self.json("replay", loop, "--sizes", "25M,100%")["sizes"]
        self.assertEqual((small["capacity_blocks"], small["hit_counts"]["lru"]), (100, 0))
        self.assertGreater(small["hit_counts"]["auto"], 700)
        self.assertEqual(set(large["hit_counts"].values()), {1350})

        packed = Path(__file__).parent.parent / "data" / "duckdb-tpch-reads.csv.xz"
        self.assertIn("xzcat", self.text("replay", str(packed), code=2))
        table = self.text("replay", "-", "--sizes", "416", "--policies", "lru",
                          input=lzma.decompress(packed.read_bytes()).decode())
        self.assertRegex(table, r"(?s)843 distinct blocks.* 416 +104.0 MiB +59.6\n")
        self.assertIn("line 2: the key is \"x\"", self.text("replay", "-", input="1\nx", code=2))
