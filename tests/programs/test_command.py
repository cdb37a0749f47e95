"""The datacache command."""

import ctypes
import errno
import json
import lzma
import os
import pty
import signal
import struct
import subprocess
from pathlib import Path

from support import PROGRAM, ProgramTest, eventually

FILES = {"/a": b"a" * (3 << 20), "/b": b"b" * 5000}
FILE_BYTES = sum(map(len, FILES.values()))
ENVIRONMENT = {**os.environ, "no_proxy": "*"}


def forbid_io_uring():
    """Makes io_uring_setup fail in this process, as a container's seccomp profile does."""
    load_number, jump_if_equal, answer = 0x20, 0x15, 0x06
    io_uring_setup, fail_with, allow = 425, 0x50000, 0x7fff0000
    steps = [(load_number, 0, 0, 0), (jump_if_equal, 0, 1, io_uring_setup),
             (answer, 0, 0, fail_with | errno.EPERM), (answer, 0, 0, allow)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    no_new_privileges, set_seccomp, filter_mode = 38, 22, 2
    prctl = ctypes.CDLL(None).prctl
    assert prctl(no_new_privileges, *map(ctypes.c_ulong, [1, 0, 0, 0])) == 0
    assert prctl(set_seccomp, ctypes.c_ulong(filter_mode),
                 struct.pack("HP", len(steps), ctypes.addressof(code))) == 0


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

    def test_check_config_warns_of_what_is_probably_a_mistake(self):
        self.assertEqual(self.json("check-config", self.settings)["warnings"], [])
        doris = self.write("doris.conf", "enable_file_cache = true\n")
        self.assertIn("warning: no disk is named", self.text("check-config", doris))
        self.assertNotIn("warning", self.text("check-config", doris, self.settings))
        large = self.write("large.conf", "datacache_mem_size = 9P\ndisk_high_level = 95\n")
        memory, unused = self.json("check-config", self.settings, large)["warnings"]
        self.assertIn("too little for the caches: the PageCache 9.0 PiB", memory)
        self.assertIn("disk_high_level has no effect", unused)

    def test_a_refused_io_uring_is_reported_in_the_words_that_were_typed(self):
        forced = self.write("forced.conf", "DataCache_Disk_IO_Engine = io_uring\n")
        self.assertRegex(self.text(*self.warm, "-c", forced, code=1, preexec_fn=forbid_io_uring),
                         "^datacache: DataCache_Disk_IO_Engine is io_uring, but the kernel refused"
                         ".*; use auto or pread\n$")

    def test_a_warm_up_with_a_ttl_and_a_clear_say_what_they_matched(self):
        warmed = self.json(*self.warm, "--table", "t", "--ttl", "600")
        self.assertEqual((warmed["file_count"], warmed["total_bytes"]), (2, FILE_BYTES))
        dropped = self.json("clear", self.disk)["dropped"][0]
        self.assertEqual(dropped["table_bytes"], {"t": FILE_BYTES})
        self.assertGreaterEqual(dropped["queue_bytes"]["ttl"], FILE_BYTES)
        self.assertIn("cleared 0 blocks of 0 files", self.text("clear", self.disk))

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
        self.assertIn("cleared 13 blocks of 2 files\n  table t: 3.0 MiB",
                      self.text("clear", self.disk))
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

    def test_the_commands_work_beside_a_process_that_shares_the_directory(self):
        shared = self.write("shared.conf", "datacache_multi_process = true\n")
        warm = ["warm", "-c", self.settings, "-c", shared]
        slow = self.start(PROGRAM, *warm, self.origin + "/a", "--rate", "1", env=ENVIRONMENT,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        eventually(lambda: self.sent)
        self.assertEqual(self.json(*warm, self.origin + "/b")["stored_bytes"], 5000)
        eventually(lambda: " 2 blocks" in self.text("inspect", self.disk))
        self.assertIn("every block is intact", self.text("verify", self.disk))
        self.assertIn("cleared 2 blocks", self.text("clear", self.disk))
        self.assertIn(" 0 blocks", self.text("inspect", self.disk))
        self.assertIn("unless all of them set datacache_multi_process",
                      self.text(*self.warm, code=3))
        self.assertIsNone(slow.poll())

    def test_replay(self):
        loop = self.write("loop.txt", "".join(f"{i % 150}\n" for i in range(1500)))
        small, large = self.json("replay", loop, "--sizes", "25M,100%")["sizes"]
        self.assertEqual((small["capacity_blocks"], small["hit_counts"]["lru"]), (100, 0))
        self.assertEqual(small["usable_blocks"], 96)
        self.assertGreater(small["hit_counts"]["auto"], 700)
        self.assertEqual(set(large["hit_counts"].values()), {1350})

        packed = Path(__file__).parent.parent / "data" / "duckdb-tpch-reads.csv.xz"
        self.assertIn("xzcat", self.text("replay", str(packed), code=2))
        table = self.text("replay", "-", "--sizes", "416", "--policies", "lru",
                          input=lzma.decompress(packed.read_bytes()).decode())
        self.assertRegex(table, r"(?s)843 distinct blocks.* 416 +104.0 MiB +60.3\n")
        self.assertIn("line 2: the key is \"x\"", self.text("replay", "-", input="1\nx", code=2))

    def test_replay_does_as_the_cache_does(self):
        def hits(rows, *flags, header="file,file_size,offset,length"):
            text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
            return self.json("replay", "-", *flags, input=text)["sizes"][0]["hit_counts"]

        block = 256 << 10
        loop = [("a", "", i % 100 * block, 1) for i in range(200)]
        self.assertEqual(hits(loop, "--sizes", "100")["lru"], 100)
        self.assertEqual(hits(loop, "--sizes", "25M")["lru"], 0, "a quota has metadata too")

        small_files = [(i % 30, 4096, 0, 4096) for i in range(60)]
        self.assertEqual(hits(small_files, "--sizes", "1")["lru"], 30)
        for column, hit_count in [("File Size", 30), ("owner", 0)]:
            header = f"file,{column},offset,length"
            self.assertEqual(hits(small_files, "--sizes", "1", header=header)["lru"], hit_count)

        self.assertIn("line 2 is read without a size",
                      self.text("replay", "-", input="file,file_size,offset,length\na,1.000,0,1"))

        scan = [("a", 50 * block, i * block, block) for i in range(50)]
        self.assertEqual(hits(scan, "--sizes", "100")["lru"], 46)
        self.assertEqual(hits(scan, "--sizes", "100", "--read-ahead", "0")["lru"], 0)
        self.assertIn("--read-ahead is x", self.text("replay", "-", "--read-ahead", "x", code=2))

        hot = [("hot", "", 0, 1)]
        halves = [("scan", "", i * block // 2, 1) for i in range(40)]
        self.assertEqual(hits(hot * 2 + halves + hot, "--sizes", "4")["slru"], 22)

    def test_replay_reads_what_a_spreadsheet_exports(self):
        plain = "file,offset,length\na,0,1048576\nb,524288,4096\na,0,262144\n"
        expected = self.json("replay", "-", input=plain)
        self.assertEqual((expected["request_count"], expected["distinct_count"]), (6, 5))
        for text in [
            "Reads, March\n,,\n" + plain,
            "sep=:\n" + plain.replace(",", ":"),
            "sep=,\n" + plain,
            plain.replace(",0,", ",0.0,").replace("4096", "4096.00"),
            plain.replace(",", ";").replace("1048576", "1.048.576,00").replace("4096", "4 096"),
            plain.replace("1048576", '"1,048,576"'),
            plain.replace(",0,", ",0.00E+00,").replace("1048576", "1.048576E+06"),
            plain + "Total,524288,1314816\n",
            plain + "Summe,524288,1314816\n",
            plain.replace(",", "\t") + "\t\t1314816\n",
        ]:
            self.assertEqual(self.json("replay", "-", input=text), expected, text)
        self.assertIn("line 5 is a total row", self.text("replay", "-", input=plain + "Total,,9"))
        for text, words in [(plain + "Total,1,2", "line 5: \"Total\" looks like a total row"),
                            (plain + ",0,1", "line 5: the file is missing"),
                            (plain + "a,1.000,1", "could mean 1 or 1000"),
                            (plain + "a,1.5,1", "must be a whole number"),
                            (plain + "a,1.05E+06,1", "exponent"),
                            ("path,start,size\na,0,1", "names the columns file, offset")]:
            self.assertIn(words, self.text("replay", "-", input=text, code=2))
