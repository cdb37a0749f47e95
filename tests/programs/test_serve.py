"""`datacache serve`: nodes that an operator runs and steers with curl."""

import json
import os
import subprocess

from support import PROGRAM, ProgramTest, curl, eventually

FILE_BYTES = 3 << 20


class Serve(ProgramTest):
    def command(self, name, *more):
        settings = self.write(f"{name}.conf", f"datacache_disk_path = {self.home / name}\n"
                                              "datacache_disk_size = 64M\n")
        return [PROGRAM, "serve", "-c", settings, "--id", name, "--port", "0", *more]

    def node(self, name, *more):
        process = self.start(*self.command(name, "--admin-port", "0", "--json", *more),
                             stdout=subprocess.PIPE, env={**os.environ, "no_proxy": "*"})
        ports = json.loads(process.stdout.readline())
        return f"127.0.0.1:{ports['port']}", f"http://127.0.0.1:{ports['admin_port']}/api/"

    def call(self, url, *options):
        status, body = curl(url, *options)
        self.assertEqual(status, 200, body)
        return json.loads(body)

    def run_job(self, admin, query, *options):
        self.call(admin + "jobs" + query, "-X", "POST", *options)
        eventually(lambda: self.call(admin + "jobs")[-1]["run_count"])
        return self.call(admin + "jobs")[-1]

    def test_a_node_of_a_new_group_is_warmed_from_the_old_one(self):
        origin, sent = self.serve({"/f": b"f" * FILE_BYTES})
        address, old = self.node("old", "--group", "blue")
        hot_list = json.dumps({"files": [{"name": origin + "/f", "table": "t"}]})
        self.assertEqual(self.run_job(old, "", "-d", hot_list)["stored_bytes"], FILE_BYTES)

        _, new = self.node("new", "--member", f"old={address},2,blue")
        self.assertEqual(self.call(new + "members")[0]["weight"], 2)
        self.call(new + "members", "-d",
                  json.dumps([{"id": "old", "address": address, "group": "green"}]))
        self.assertEqual(curl(new + "members", "-d", '[{"id": "old"}]')[0], 400)
        job = self.run_job(new, "?from_group=green&table=t")
        self.assertEqual((job["state"], job["stored_bytes"]), ("finished", FILE_BYTES))
        self.assertEqual(sum(sent), FILE_BYTES)
        self.assertEqual(self.call(new + "hotspots?group=green")["missing_nodes"], [])

    def test_unsafe_or_wrong_arguments_are_refused(self):
        for more, words in [(["--address", "0.0.0.0"], "needs mutual TLS or a token"),
                            (["--member", "a"], "must be like ID=HOST:PORT"),
                            (["--token-file", self.write("empty", "\n")], "holds no token")]:
            done = subprocess.run(self.command("a", *more), capture_output=True, text=True)
            self.assertEqual(done.returncode, 2)
            self.assertIn(words, done.stderr)

    def test_a_taken_admin_port_is_not_reported_as_a_directory_in_use(self):
        address, _ = self.node("a")
        done = subprocess.run(self.command("b", "--admin-port", address.split(":")[1]),
                              capture_output=True, text=True)
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertTrue(done.stderr.endswith("Address already in use\n"), done.stderr)

    def test_it_warns_of_its_settings_and_keeps_the_group_of_its_file(self):
        settings = self.write("doris.conf", "datacache_cluster_group = etl\n")
        process = self.start(PROGRAM, "serve", "-c", settings, "--id", "a", "--port", "0", "--json",
                             "--admin-port", "0", stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        port = json.loads(process.stdout.readline())["admin_port"]
        self.assertIn({"name": "datacache_cluster_group", "value": "etl", "live": False},
                      self.call(f"http://127.0.0.1:{port}/api/settings"))
        process.terminate()
        self.assertIn("warning: no disk is named", process.stderr.read())
