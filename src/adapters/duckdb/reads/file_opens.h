#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <vector>

#include "adapters/duckdb/reads/query_files.h"
#include "adapters/duckdb/reads/read_handles.h"

namespace datacache::internal {

// Opens files for reading on behalf of one of our file systems, which only has to resolve a path to
// a version. Thread-safe.
//
// DuckDB opens the files of a list one after another. Each would cost a round trip for its version,
// and a cold file another for its footer. So this fetches the versions and footers of the next
// files in parallel. The thread that DuckDB called waits for all that work, because the work uses
// the query's opener and must not outlive the query.
class FileOpens {
 public:
  using Resolver = std::function<Resolution(const OpenCall&)>;

  FileOpens(duckdb::FileSystem& owner, Resolver resolve)
      : owner_(owner), resolve_(std::move(resolve)) {}

  duckdb::unique_ptr<duckdb::FileHandle> Open(const OpenCall& call);

  // Records the files that a glob returned, in the order in which DuckDB will open them.
  void AddListed(const std::vector<duckdb::OpenFileInfo>& files, OpenerPtr opener) const;

  static OpenCall CallFor(SetupPtr setup, const duckdb::OpenFileInfo& file,
                          const duckdb::FileOpenFlags& flags, OpenerPtr opener);

 private:
  Resolution Resolve(const OpenCall& call);
  Resolution ResolveInQuery(QueryFiles& files, const OpenCall& call);
  void LoadFooters(QueryFiles& files, const OpenCall& call, const Resolution& own);
  static bool IsFooterCold(const OpenCall& call, const FileId& id);
  std::string NewUniqueTag();

  duckdb::FileSystem& owner_;
  const Resolver resolve_;
  std::atomic<uint64_t> unique_tag_count_ = 0;
};

}  // namespace datacache::internal
