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

// A wrapped file system, with what we know of its habits. It is a small value.
class InnerFiles {
 public:
  InnerFiles(duckdb::FileSystem& system, OpenerPtr opener);

  // Whether a read must be followed by a fresh look at the file, to be sure of its version.
  enum class Recheck { kNever, kFirstRead, kEveryRead };
  Recheck RecheckFor(const InnerVersion& version) const;

  // httpfs's handles serve many threads, and it opens a file with no request if told its version.
  bool is_httpfs() const { return kind_ == Kind::kHttpfsStore || kind_ == Kind::kHttpfsUrl; }

  bool MayTurnToDownload() const { return kind_ == Kind::kHttpfsUrl; }

  // Whether the connection's settings let httpfs tell which version it reads.
  bool TellsVersions(OpenerPtr opener) const;

  // For reads by offset, unbuffered. `known` may save a request. Null as for OpenFile.
  duckdb::unique_ptr<duckdb::FileHandle> Open(duckdb::OpenFileInfo file,
                                              duckdb::FileOpenFlags flags, OpenerPtr opener,
                                              const InnerVersion* known = nullptr) const;

  // The version that the origin has now, past any that the file system remembers.
  InnerVersion LookAgain(const std::string& path, OpenerPtr opener,
                         uint64_t known_size_bytes) const;

  // The version that came with a listing or a table's metadata, if httpfs would believe it.
  std::optional<InnerVersion> ListedVersion(const duckdb::OpenFileInfo& file) const;

  // Has neither mtime nor ETag unless other bytes would have another version.
  FileId IdOf(std::string name, const InnerVersion& version) const;
  bool AreSame(const InnerVersion& a, const InnerVersion& b) const;

  // For a file system whose exceptions may not tell a missing file from a missing origin.
  bool SaysMissing(const std::string& path, OpenerPtr opener) const;

  // What else decides which object a path means: the S3 endpoint, or nothing.
  std::string EndpointOf(const std::string& path, OpenerPtr opener) const;

  // A file system does not show headers, so for http(s) this sends a HEAD of its own.
  CacheControl AskCacheControl(const std::string& path, OpenerPtr opener) const;

 private:
  enum class Kind { kLocal, kHttpfsStore, kHttpfsUrl, kOther };

  InnerVersion Normalized(InnerVersion version) const;

  // Null unless it is an http(s) URL of httpfs, and the server answers 200.
  duckdb::unique_ptr<duckdb::HTTPResponse> AskWithHead(const std::string& path,
                                                       OpenerPtr opener) const;

  duckdb::FileSystem* system_;
  Kind kind_ = Kind::kOther;
};

// False also if DuckDB has no such setting.
bool IsOn(OpenerPtr opener, const char* setting);

// Whether an exception says that the origin gave no answer or a server error, and not that the file
// is missing, forbidden or changed.
bool MeansUnreachable(const std::exception& exception);

inline duckdb::FileOpenFlags WithoutFlag(duckdb::FileOpenFlags flags, duckdb::idx_t flag) {
  return {flags.GetFlagsInternal() & ~flag, flags.Lock(), flags.Compression()};
}

// A value of the file's extended_info, or null.
const duckdb::Value* OptionOf(const duckdb::OpenFileInfo& file, const std::string& name);
void SetOption(duckdb::OpenFileInfo& file, const std::string& name, duckdb::Value value);

}  // namespace datacache::internal
