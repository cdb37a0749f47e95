#pragma once

#include <functional>
#include <memory>
#include <string>

#include <duckdb/common/file_opener.hpp>

#include "adapters/duckdb/reads/cache_setup.h"
#include "adapters/duckdb/reads/duckdb_release.h"
#include "adapters/duckdb/reads/move_watch.h"
#include "datacache/duckdb.h"
#include "model/file_version.h"

namespace datacache::internal {

using OpenerPtr = duckdb::optional_ptr<duckdb::FileOpener>;

// One call of DuckDB to open a file for reading.
struct OpenCall {
  SetupPtr setup;
  duckdb::OpenFileInfo file;
  duckdb::FileOpenFlags flags;
  OpenerPtr opener;
  ReadOptions options;
  std::string tenant;

  DataCache& cache() const { return *setup->cache; }
};

// The version tag of a file that has no version begins with this.
inline constexpr std::string_view kUnversionedTag = "unversioned ";

// What we tell DuckDB about a file, besides its bytes. DuckDB's own caches are keyed by the version
// tag.
struct FileFacts {
  duckdb::timestamp_t last_modified{0};
  std::string version_tag;
  duckdb::FileType type = duckdb::FileType::FILE_TYPE_REGULAR;
  bool on_disk = false;
};

// The source of one handle's misses.
struct HandleSource {
  std::shared_ptr<Source> source;
  // Whether the cache's own threads may call the source now, as read-ahead does. Once it is true,
  // it stays true.
  std::function<bool()> allows_read_ahead = [] { return true; };
};

// One version of a file, which all the handles of a query can share.
struct RemoteFile {
  FileId id;
  FileFacts facts;
  // Makes a source for another handle. It is empty if the file has no version, so that each handle
  // must open the file itself.
  std::function<HandleSource(const OpenCall&)> new_source;
  MoveWatch::Flag replaced{};    // or null
  bool is_never_filled = false;  // its sources skip the check that storing would need
};

// The outcome of opening a file, which is one of these:
// - a version in `file`, perhaps with a source for the first handle;
// - a `stream`, if the file cannot be read by offset;
// - neither, if the file is missing and DuckDB allowed for that.
struct Resolution {
  std::shared_ptr<const RemoteFile> file{};
  HandleSource source{};
  duckdb::unique_ptr<duckdb::FileHandle> stream{};
};

inline ReadOptions OptionsFor(const RemoteFile& file, ReadOptions options) {
  if (file.is_never_filled) options.fill = Fill::kNone;
  return options;
}

// Turns an error into DuckDB's exception for it.
[[noreturn]] inline void ThrowForDuckDb(const Status& status) {
  if (status.code() == StatusCode::kCancelled) throw duckdb::InterruptException();
  throw duckdb::IOException("%s", status.ToString());
}

inline Status ChangedWhileRead(const std::string& path) {
  return {StatusCode::kSourceChanged, CacheNameOf(path) + " changed while it was read"};
}

// Returns the answer of `ask`, or `fallback` if the file system does not implement that call.
template <typename Value, typename Ask>
Value AnswerOr(Value fallback, Ask ask) {
  try {
    return ask();
  } catch (const duckdb::NotImplementedException&) {
    return fallback;
  }
}

}  // namespace datacache::internal
