#pragma once

#include <exception>
#include <optional>
#include <string>

#include <duckdb/common/http_util.hpp>

#include "adapters/common/freshness_rules.h"
#include "adapters/duckdb/reads/remote_file.h"

namespace datacache::internal {

// What a wrapped file system says of a file.
struct InnerVersion {
  static InnerVersion Of(duckdb::FileHandle& handle);

  uint64_t size_bytes = 0;
  FileFacts facts;
};

// A wrapped ("inner") file system, together with what we know about how it behaves. It is cheap to
// copy.
class InnerFiles {
 public:
  InnerFiles(duckdb::FileSystem& system, OpenerPtr opener);

  // When the file's version must be fetched again after a read, to be sure that the bytes belong to
  // that version.
  enum class Recheck { kNever, kFirstRead, kEveryRead };
  Recheck RecheckFor(const InnerVersion& version) const;

  // httpfs is special in two ways: its handles serve many threads, and it opens a file without a
  // request if it is told the version.
  bool is_httpfs() const { return kind_ == Kind::kHttpfsStore || kind_ == Kind::kHttpfsUrl; }

  // Whether the first read may make the handle download the whole file.
  bool MayTurnToDownload() const { return kind_ == Kind::kHttpfsUrl; }

  // Whether the connection's settings let httpfs tell which version it reads.
  bool TellsVersions(OpenerPtr opener) const;

  // Opens a file for unbuffered reads by offset. Passing the `known` version may save a request.
  // Returns null when FileSystem::OpenFile would.
  duckdb::unique_ptr<duckdb::FileHandle> Open(duckdb::OpenFileInfo file,
                                              duckdb::FileOpenFlags flags, OpenerPtr opener,
                                              const InnerVersion* known = nullptr) const;

  // Returns the version that the origin has now, bypassing any version that the file system
  // remembers.
  InnerVersion LookAgain(const std::string& path, OpenerPtr opener,
                         uint64_t known_size_bytes) const;

  // Returns the version that came with a listing or a table's metadata, if it is complete enough
  // for httpfs to trust it.
  std::optional<InnerVersion> ListedVersion(const duckdb::OpenFileInfo& file) const;

  // The id has no mtime and no ETag, unless the version would change with every change of the
  // bytes.
  FileId IdOf(std::string name, const InnerVersion& version) const;
  bool AreSame(const InnerVersion& a, const InnerVersion& b) const;

  // Asks whether the file is missing. This is for file systems whose exceptions may not tell a
  // missing file from an unreachable origin.
  bool SaysMissing(const std::string& path, OpenerPtr opener) const;

  // Returns the S3 endpoint, which decides what object a path means. It is empty for other file
  // systems.
  std::string EndpointOf(const std::string& path, OpenerPtr opener) const;

  // A file system does not show headers, so for http(s) this sends a HEAD of its own.
  CacheControl AskCacheControl(const std::string& path, OpenerPtr opener) const;

 private:
  enum class Kind { kLocal, kHttpfsStore, kHttpfsUrl, kOther };

  InnerVersion Normalized(InnerVersion version) const;

  // Returns null unless the path is an http(s) URL of httpfs, and the server answers 200.
  duckdb::unique_ptr<duckdb::HTTPResponse> AskWithHead(const std::string& path,
                                                       OpenerPtr opener) const;

  duckdb::FileSystem* system_;
  Kind kind_ = Kind::kOther;
};

// Whether a DuckDB setting is true. Returns false if DuckDB has no such setting.
bool IsOn(OpenerPtr opener, const char* setting);

// Whether an exception means that the origin gave no answer or a server error, as opposed to saying
// that the file is missing, forbidden or changed.
bool MeansUnreachable(const std::exception& exception);

inline duckdb::FileOpenFlags WithoutFlag(duckdb::FileOpenFlags flags, duckdb::idx_t flag) {
  return {flags.GetFlagsInternal() & ~flag, flags.Lock(), flags.Compression()};
}

// A value of the file's extended_info, or null.
const duckdb::Value* OptionOf(const duckdb::OpenFileInfo& file, const std::string& name);
void SetOption(duckdb::OpenFileInfo& file, const std::string& name, duckdb::Value value);

}  // namespace datacache::internal
