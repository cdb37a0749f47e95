#pragma once

#include <functional>
#include <memory>
#include <string>

#include <duckdb/common/file_opener.hpp>

#include "adapters/duckdb/reads/move_watch.h"
#include "datacache/duckdb.h"
#include "model/file_version.h"

namespace datacache::internal {

using OpenerPtr = duckdb::optional_ptr<duckdb::FileOpener>;

// One call of DuckDB to open a file for reading.
struct OpenCall {
  duckdb::OpenFileInfo file;
  duckdb::FileOpenFlags flags;
  OpenerPtr opener;
  ReadOptions options;
  std::string tenant;
};

// What DuckDB is told of a file besides its bytes. Its own caches go by the tag.
struct FileFacts {
  duckdb::timestamp_t last_modified{0};
  std::string version_tag;
  duckdb::FileType type = duckdb::FileType::FILE_TYPE_REGULAR;
  bool on_disk = false;
};

// The source of one handle's misses.
struct HandleSource {
  std::shared_ptr<Source> source;
  // Whether the cache's own threads may call it now, as read-ahead does. Once true, it stays so.
  std::function<bool()> allows_read_ahead = [] { return true; };
};

// One version of a file, which all the handles of a query can share.
struct RemoteFile {
  FileId id;
  FileFacts facts;
  // Empty if the version cannot be found again, so that each open is on its own.
  std::function<HandleSource(const OpenCall&)> new_source;
  MoveWatch::Flag replaced{};    // or null
  bool is_never_filled = false;  // its sources do not make sure of the version
};

// What opening a file came to: a version, perhaps with a source for the first handle; or a stream
// that cannot be read by offset; or neither, if the file is missing and DuckDB allowed for that.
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

// A file system need not implement every question.
template <typename Value, typename Ask>
Value AnswerOr(Value fallback, Ask ask) {
  try {
    return ask();
  } catch (const duckdb::NotImplementedException&) {
    return fallback;
  }
}

}  // namespace datacache::internal
