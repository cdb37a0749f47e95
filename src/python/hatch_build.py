"""Builds the extension for one release of DuckDB, and makes the wheel depend on that release.

The release is DATACACHE_DUCKDB_VERSION, or else the one that is installed, or else the newest that
is tested. Its headers come from its source archive, unless DuckDB_ROOT names a folder with them.
"""

import importlib.metadata
import os
import re
import shlex
import shutil
import site
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

PROJECT = Path(__file__).resolve().parents[2]
OLDEST_DUCKDB = (1, 5, 3)
NEWEST_TESTED_DUCKDB = "2.0.1"
# A header or program that the build needs, and the Debian package that has it.
SYSTEM_PACKAGES = {"absl/base/config.h": "libabsl-dev", "liburing.h": "liburing-dev",
                   "xxhash.h": "libxxhash-dev", "nlohmann/json.hpp": "nlohmann-json3-dev",
                   "openssl/sha.h": "libssl-dev"}


def installed_duckdb() -> str | None:
    """pip hides the user's packages from a build, so this looks into their folders itself."""
    folders = [sysconfig.get_path("purelib"), sysconfig.get_path("platlib"), *sys.path]
    if sys.prefix == sys.base_prefix:
        folders.insert(0, site.getusersitepackages())
    found = importlib.metadata.distributions(name="duckdb", path=folders)
    return next((distribution.version for distribution in found), None)


def duckdb_version() -> str:
    version = (os.environ.get("DATACACHE_DUCKDB_VERSION") or installed_duckdb()
               or NEWEST_TESTED_DUCKDB)
    if not re.fullmatch(r"\d+\.\d+\.\d+", version) or (
            tuple(map(int, version.split("."))) < OLDEST_DUCKDB):
        sys.exit(f"duckdb-datacache needs a final release of DuckDB from 1.5.3 on, not {version}. "
                 "Run: pip install --upgrade duckdb")
    return version


def check_system() -> None:
    if sys.platform != "linux":
        sys.exit("duckdb-datacache works only on Linux")
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    if not shutil.which(compiler[0]):
        missing = ["g++", *SYSTEM_PACKAGES.values()]
    else:
        flags = shlex.split(os.environ.get("CXXFLAGS", ""))
        missing = [package for header, package in SYSTEM_PACKAGES.items() if subprocess.run(
            [*compiler, *flags, "-std=c++20", "-E", "-xc++", "-"], input=f"#include <{header}>",
            capture_output=True, text=True).returncode != 0]
    if missing:
        sys.exit("duckdb-datacache needs system packages to build. On Debian or Ubuntu, run: "
                 "sudo apt-get install " + " ".join(missing))


def fetch_headers(version: str, folder: Path) -> Path:
    subprocess.run([sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--no-binary",
                    "duckdb", "--dest", str(folder), f"duckdb=={version}"], check=True)
    root = f"duckdb-{version}/external/duckdb/"
    wanted = (root + "src/include/", root + "third_party/fmt/include/")
    with tarfile.open(folder / f"duckdb-{version}.tar.gz") as archive:
        archive.extractall(folder, [member for member in archive if member.isfile()
                                    and member.name.startswith(wanted)
                                    and ".." not in Path(member.name).parts])
    return folder / root / "src"


class Metadata(MetadataHookInterface):  # type: ignore[misc]
    def update(self, metadata: dict[str, Any]) -> None:
        header = (PROJECT / "include/datacache/version.h").read_text()
        release = ".".join(re.findall(r"#define \w+ (\d+)", header))
        metadata["version"] = f"{release}+duckdb{duckdb_version()}"
        metadata["dependencies"] = [f"duckdb=={duckdb_version()}"]


class Extension(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            sys.exit("duckdb-datacache cannot be installed as editable")
        check_system()
        self.scratch = tempfile.TemporaryDirectory()
        build = Path(self.scratch.name, "build")
        headers = os.environ.get("DuckDB_ROOT") or fetch_headers(duckdb_version(), build.parent)
        subprocess.run(
            ["cmake", "-S", PROJECT, "-B", build, "-GNinja",
             "-DCMAKE_CXX_FLAGS_RELEASE=-O2 -DNDEBUG", "-DDATACACHE_BUILD_DUCKDB_EXTENSION=ON",
             "-DDATACACHE_INSTALL=OFF", f"-DCMAKE_PREFIX_PATH={headers}",
             f"-DDATACACHE_DUCKDB_VERSION={duckdb_version()}",
             *shlex.split(os.environ.get("CMAKE_ARGS", ""))], check=True)
        job_count = min(len(os.sched_getaffinity(0)), 8)  # each takes up to 2 GB of memory
        subprocess.run(["cmake", "--build", build, "--parallel", str(job_count)], check=True)

        name = "datacache.duckdb_extension"
        build_data["force_include"][str(build / name)] = f"duckdb_datacache/{name}"
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
