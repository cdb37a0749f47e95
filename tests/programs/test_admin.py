"""examples/monitored.cc, as an operator's tools see it."""

import html.parser
import json
import os
import subprocess

from servers import reserve_port
from support import PROGRAM, ProgramTest, curl, eventually

TABLES = [
    '<img src=x onerror="document.title=\'taken\'">',
    "</script><script>document.title='taken'</script>",
    "a \"b\" 'c' &amp; \\ \u8868",
]
TOKEN = "a-token-of-some-length"


class Monitored(ProgramTest):
    def launch(self, token=""):
        self.disk = self.home / 'disk "1"'
        settings = self.write("be.conf", f"datacache_disk_path={self.disk}\n"
                                         "datacache_disk_size=64M")
        self.example = self.start(PROGRAM, settings, *TABLES, stdin=subprocess.PIPE,
                                  stdout=subprocess.PIPE, env={**os.environ, "ADMIN_TOKEN": token})
        self.url = self.example.stdout.readline().strip()
        self.authorization = ["-H", f"Authorization: Bearer {token}"] if token else []
        eventually(lambda: len(self.get("api/hotspots")) == len(TABLES))
        self.addCleanup(self.stop)

    def stop(self):
        self.example.stdin.close()
        self.example.stdin = None
        self.assertEqual(self.example.wait(), 0)

    def pause(self):
        """Ends the queries and the warm-up, and waits for their fills."""
        print(file=self.example.stdin, flush=True)
        self.example.stdout.readline()
        self.get("api/jobs/cancel?id=1", "-X", "POST")
        eventually(lambda: self.get("api/jobs")[0]["state"] == "cancelled")
        eventually(lambda: "\ndatacache_pending_fill_bytes 0\n" in curl(self.url + "metrics")[1])

    def get(self, route, *options):
        status, body = curl(self.url + route, *self.authorization, *options)
        self.assertEqual(status, 200, body)
        return json.loads(body)

    def disk_status(self):
        return self.get("api/status")["disks"][0]


class Curl(Monitored):
    def test_the_doris_routes(self):
        self.launch()
        self.pause()
        variables = dict(line.split(" : ") for line in curl(self.url + "vars")[1].splitlines())
        prefix = str(self.disk).replace("/", "_").replace(" ", "_")
        self.assertEqual(int(variables[prefix + "_file_cache_cache_size"]),
                         self.disk_status()["used_bytes"])
        self.assertGreater(self.disk_status()["used_bytes"], 1 << 20)

        clear = self.url + "api/file_cache?op=clear&sync=true"
        self.assertEqual(curl(clear, "-X", "GET", "-d", "table=none")[0], 400)
        many_headers = self.write("headers", "".join(f"X-{i}: {i}\n" for i in range(5000)))
        self.assertEqual(curl(clear, "-H", "@" + many_headers)[0], 0)
        self.get("api/file_cache?op=reset&capacity=1048576")
        self.assertLess(self.disk_status()["used_bytes"], 1 << 20)
        self.assertGreater(self.disk_status()["used_bytes"], 0)
        self.get("api/file_cache?op=clear&sync=true")
        self.assertEqual(self.disk_status()["used_bytes"], 0)

    def test_a_hot_list_warms_what_a_clear_dropped(self):
        self.launch()
        self.pause()
        self.get("api/settings", "-d", "datacache_disk_size=1G", "-d", "datacache_mem_size=1%")
        self.assertIn({"name": "datacache_disk_size", "value": "1G", "live": True},
                      self.get("api/settings"))
        hot_list = self.get("api/hot_list")
        hot_bytes = sum(length for file in hot_list["files"] for _, length in file["ranges"])
        self.get("api/file_cache?op=clear&sync=false")
        eventually(lambda: self.disk_status()["used_bytes"] == 0)

        exported = self.write("hot.json", json.dumps(hot_list) + " " * 20000)
        self.assertEqual(self.get("api/jobs", "--data-binary", "@" + exported)["id"], 2)
        eventually(lambda: self.get("api/jobs")[1]["state"] == "finished")
        self.assertEqual(self.disk_status()["used_bytes"], hot_bytes)
        self.get("api/jobs?table=other", "-d", "partition=day%3D0")
        eventually(lambda: self.get("api/jobs")[2]["stored_bytes"] == 16 << 20)

    def test_with_a_token_nothing_is_served_without_it(self):
        self.launch(TOKEN)
        for route in ["metrics", "vars", "api/status", "api/file_cache?op=clear"]:
            self.assertEqual(curl(self.url + route)[0], 401)
        self.assertEqual(curl(self.url + "api/settings", "-d", "datacache_disk_size=0")[0], 401)
        self.assertGreater(self.disk_status()["quota_bytes"], 0)


class Prometheus(Monitored):
    def test_promtool_has_no_complaint_and_a_server_scrapes(self):
        self.need("prometheus")
        self.launch(TOKEN)
        text = curl(self.url + "metrics", *self.authorization)[1]
        self.assertIn("datacache_read_bytes_total", text)
        check = subprocess.run(["promtool", "check", "metrics"], input=text, text=True,
                               capture_output=True)
        self.assertEqual((check.returncode, check.stdout + check.stderr), (0, ""))

        job = {"job_name": "datacache", "scrape_interval": "200ms",
               "authorization": {"credentials": TOKEN},
               "static_configs": [{"targets": [self.url.split("/")[2]]}]}
        address = f"127.0.0.1:{reserve_port()}"
        self.start("prometheus", "--log.level=warn", "--web.listen-address", address,
                   "--config.file", self.write("p.yml", json.dumps({"scrape_configs": [job]})),
                   "--storage.tsdb.path", self.home / "series")

        def scraped():
            status, body = curl(f"http://{address}/api/v1/query?query=datacache_disk_quota_bytes")
            return status == 200 and json.loads(body)["data"]["result"]

        series = eventually(scraped)[0]
        self.assertEqual(series["metric"]["disk"], str(self.disk))
        self.assertEqual(series["value"][1], str(64 << 20))


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags = []
        self.texts = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data)


class Browser(Monitored):
    def browse(self, url):
        self.need("chromium")
        return Page(subprocess.run(
            ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-proxy-server",
             "--disable-background-networking", "--disable-component-update",
             "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
             f"--user-data-dir={self.home}/profile", "--virtual-time-budget=1500", "--dump-dom",
             url], capture_output=True, text=True, check=True).stdout)

    def test_names_full_of_markup_stay_text(self):
        self.launch()
        eventually(lambda: self.get("api/status")["history"])
        page = self.browse(self.url)
        for name in TABLES + [str(self.disk), "running"]:
            self.assertIn(name, page.texts)
        self.assertNotIn("taken", page.texts)
        self.assertEqual([page.tags.count(tag) for tag in ["img", "script", "svg"]], [0, 1, 2])

    def test_another_page_can_change_nothing(self):
        self.launch()
        self.pause()
        before = self.disk_status()
        clear = self.url + "api/file_cache?op=clear&sync=true"
        resize = self.url + "api/settings?datacache_disk_size=0"
        other, _ = self.serve({"/": f"""<meta name=referrer content=no-referrer>
            <img src="{clear}"><iframe src="{clear}"></iframe><iframe name=out></iframe>
            <form method=post action="{resize}" target=out></form><script>
            document.forms[0].submit();
            navigator.sendBeacon("{resize}");
            Promise.allSettled([
              fetch("{clear}", {{mode: "no-cors"}}),
              fetch("{resize}", {{mode: "no-cors", method: "POST"}}),
              fetch("{clear}", {{headers: {{"X-Datacache-Admin": "1"}}}}),
            ]).then(all => document.body.append(all.map(one => one.status).join()));
            </script>""".encode()}, "text/html")
        for page in [other, other.replace("127.0.0.1", "localhost")]:
            self.assertIn("fulfilled,fulfilled,rejected", "".join(self.browse(page).texts))
        self.assertEqual(self.disk_status(), before)
