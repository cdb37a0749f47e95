// The file that DuckDB loads. It carries the extension's body, which is a second shared object.
//
// The body calls DuckDB's C++ functions. Python and Node load DuckDB privately, so those are out of
// reach until the host's library is made global, and that must happen before the body is linked.
// This part needs none of them. So one file serves every host, and can turn another release away
// before any code that depends on the release has run.
#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <system_error>

#include "base/byte_codec.h"

namespace duckdb {
class ExtensionLoader;
}  // namespace duckdb

namespace {

using datacache::internal::ByteReader;

constexpr const char* kVersionFunction = "_ZN6duckdb6DuckDB14LibraryVersionEv";
constexpr const char* kRelease = "v" DATACACHE_DUCKDB_VERSION;

std::filesystem::path FileThatHolds(const void* address) {
  Dl_info found{};
  return dladdr(address, &found) != 0 ? found.dli_fname : "";
}

std::filesystem::path OwnFile() { return FileThatHolds(kVersionFunction); }

// DuckDB's command exports no symbols. A library of the same release beside this file can serve
// instead, as the copy of DuckDB that each of its own extensions carries does.
std::filesystem::path LibraryOfDuckDb(const void* caller) {
  std::filesystem::path host = FileThatHolds(caller);
  void* const loaded = dlopen(host.c_str(), RTLD_NOW | RTLD_NOLOAD);
  if (loaded != nullptr && dlsym(loaded, kVersionFunction) != nullptr) return host;
  if (const void* const global = dlsym(RTLD_DEFAULT, kVersionFunction))
    return FileThatHolds(global);
  return OwnFile().parent_path() / "libduckdb.so";
}

void BringDuckDbIntoReach(const void* caller) {
  const std::filesystem::path path = LibraryOfDuckDb(caller);
  void* const library = dlopen(path.c_str(), RTLD_NOW);
  void* const function = dlsym(library != nullptr ? library : RTLD_DEFAULT, kVersionFunction);
  if (function == nullptr) {
    throw std::runtime_error(
        "this program does not export DuckDB's C++ functions; put the libduckdb.so of " +
        std::string(kRelease) + " at " + path.native());
  }
  if (const std::string release = reinterpret_cast<const char* (*)()>(function)();
      release != kRelease)
    throw std::runtime_error("it was built for DuckDB " + std::string(kRelease) + ", not for " +
                             release);
  dlopen(path.c_str(), RTLD_NOW | RTLD_GLOBAL);
  if (dlsym(RTLD_DEFAULT, kVersionFunction) != function)
    throw std::runtime_error(
        "this process has another copy of DuckDB, whose functions hide the host's");
}

// The descriptor stays open, since another object that was loaded under its number would be taken
// for this one.
void* LoadFromMemory(std::string_view library) {
  const int fd = memfd_create("datacache", MFD_CLOEXEC);
  while (!library.empty()) {
    const ssize_t written = fd < 0 ? -1 : write(fd, library.data(), library.size());
    if (written < 0) throw std::system_error(errno, std::generic_category(), "cannot unpack it");
    library.remove_prefix(static_cast<size_t>(written));
  }
  void* const loaded = dlopen(("/proc/self/fd/" + std::to_string(fd)).c_str(), RTLD_NOW);
  if (loaded == nullptr) throw std::runtime_error(dlerror());  // NOLINT(concurrency-mt-unsafe)
  return loaded;
}

// pack.py describes the file. The body is the last library in it.
void* LoadBody() {
  constexpr size_t kTailBytes = sizeof(uint64_t) + 512;
  std::ostringstream contents;
  contents << std::ifstream(OwnFile(), std::ios::binary).rdbuf();
  const std::string_view file = contents.view();
  const size_t end = file.size() - std::min(file.size(), kTailBytes);
  const auto carried_bytes = ByteReader(file.substr(end)).Next<uint64_t>();
  void* last = nullptr;
  for (ByteReader in(file.substr(end - std::min(end, carried_bytes), carried_bytes));
       in.has_more();)
    last = LoadFromMemory(in.NextLongText());
  void* const entry = last != nullptr ? dlsym(last, "datacache_load_body") : nullptr;
  if (entry == nullptr) throw std::runtime_error("the file is damaged");
  return entry;
}

}  // namespace

// DuckDB reports an exception as an error of LOAD.
extern "C" [[gnu::visibility("default")]] void datacache_duckdb_cpp_init(
    duckdb::ExtensionLoader& loader) {
  BringDuckDbIntoReach(__builtin_return_address(0));
  static void* const kLoad = LoadBody();
  reinterpret_cast<void (*)(duckdb::ExtensionLoader&)>(kLoad)(loader);
}
