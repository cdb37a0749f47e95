// The cache in front of another DuckDB file system.
#include <algorithm>
#include <filesystem>

#include "adapters/duckdb/forwarding_file_system.h"
#include "adapters/duckdb/reads/cached_reads.h"
#include "adapters/duckdb/reads/file_opens.h"
#include "adapters/duckdb/reads/query_state.h"
#include "adapters/duckdb/watched_list.h"
#include "adapters/duckdb/wrapped/inner_opening.h"
#include "adapters/duckdb/wrapped/known_listings.h"
#include "base/return_if_error.h"

namespace datacache {
namespace internal {
namespace {

// With parquet_metadata_cache on, DuckDB 1.4 counts a listed file's rows from the footer that it
// remembers, without comparing versions, if the listing gave a date. So we hide the date under this
// name until the file is opened.
constexpr const char* kHiddenDate = "datacache_last_modified";

duckdb::OpenFileInfo WithOptionRenamed(duckdb::OpenFileInfo file, const char* from,
                                       const char* to) {
  if (const duckdb::Value* const value = OptionOf(file, from)) {
    SetOption(file, to, *value);
    file.extended_info->options.erase(from);
  }
  return file;
}

class CachingFileSystem final : public ForwardingFileSystem<CachedReads> {
 public:
  using Files = KnownListings::Files;

  CachingFileSystem(DataCache& cache, FileSystemPtr wrapped, const DuckDbOptions& options)
      : ForwardingFileSystem(std::move(wrapped)),
        cache_(cache),
        name_prefix_(options.name_prefix),
        rules_(options.freshness),
        listings_(cache),
        opens_(*this, cache, options,
               [this](const OpenCall& call) { return OpeningFor(call).Resolve(); }) {}

  Files Glob(Path path, duckdb::FileOpener* opener) override {
    const auto list = [&] { return inner().Glob(path, opener); };
    std::optional<Files> files = GlobByRule(path, opener, list);
    if (!files) files = list();
    opens_.AddListed(*files, opener);
    if (!DATACACHE_DUCKDB_1_5 && IsOn(opener, "parquet_metadata_cache")) {
      for (duckdb::OpenFileInfo& file : *files)
        file = WithOptionRenamed(file, "last_modified", kHiddenDate);
    }
    return *std::move(files);
  }

  bool FileExists(Path path, Opener opener) override {
    return IsTrusted(path, opener) || inner().FileExists(path, opener);
  }

  void RemoveDirectory(Path path, Opener opener) override {
    BeforeChange(path, opener);
    inner().RemoveDirectory(path, opener);
  }
  void RemoveFile(Path path, Opener opener) override {
    BeforeChange(path, opener);
    inner().RemoveFile(path, opener);
  }
  bool TryRemoveFile(Path path, Opener opener) override {
    BeforeChange(path, opener);
    return inner().TryRemoveFile(path, opener);
  }
#if DATACACHE_DUCKDB_1_5
  void RemoveFiles(const duckdb::vector<std::string>& paths, Opener opener) override {
    for (Path path : paths) BeforeChange(path, opener);
    inner().RemoveFiles(paths, opener);
  }
#endif

  // The moved file keeps its mtime, which may equal that of the one it replaces.
  void MoveFile(Path from, Path to, Opener opener) override {
    BeforeChange(from, opener);
    BeforeChange(to, opener);
    const std::string name = NameOf(to, opener);
    const MoveWatch::Move move(moves_, name);
    const auto forget = [&] { static_cast<void>(cache_.Invalidate(name)); };  // an error is logged
    try {
      inner().MoveFile(from, to, opener);
    } catch (...) {
      forget();  // a move by a copy may have got that far
      throw;
    }
    forget();
  }

 protected:
  duckdb::unique_ptr<duckdb::FileHandle> OpenFileExtended(const duckdb::OpenFileInfo& file,
                                                          duckdb::FileOpenFlags flags,
                                                          Opener opener) override {
    if (!flags.OpenForWriting() && !flags.OpenForAppending())
      return opens_.Open(WithOptionRenamed(file, kHiddenDate, "last_modified"), flags, opener);
    BeforeChange(file.path, opener);
    return inner().OpenFile(file, flags, opener);
  }

#if DATACACHE_DUCKDB_1_5
  duckdb::unique_ptr<duckdb::MultiFileList> GlobFilesExtended(Path path,
                                                              const duckdb::FileGlobInput& input,
                                                              Opener opener) override {
    const auto list = [&] { return inner().Glob(path, input, opener); };
    std::optional<Files> known = GlobByRule(path, opener, [&] { return list()->GetAllFiles(); });
    return duckdb::make_uniq<WatchedList>(
        known ? duckdb::make_uniq<duckdb::SimpleMultiFileList>(*std::move(known)) : list(),
        [query = std::weak_ptr(DuckDbQueryState::FilesOf(opener, *this))](const auto& page) {
          if (const auto files = query.lock()) files->AddListed(page);
        });
  }
#endif

 private:
  // A relative path names another file when the working directory changes.
  std::string NameOf(Path path, Opener opener) const {
    if (path.find("://") != std::string::npos) return name_prefix_ + CacheNameOf(path);
    return name_prefix_ + std::filesystem::absolute(FileSystem::ExpandPath(path, opener)).native();
  }

  InnerOpening OpeningFor(const OpenCall& call) {
    std::string name = NameOf(call.file.path, call.opener);
    MoveWatch::Flag replaced = moves_.Watch(name);
    return {cache_,
            call,
            {InnerFiles(inner(), call.opener), std::move(name), RuleFor(rules_, call.file.path),
             listings_.RecordOf(call.file), std::move(replaced)}};
  }

  bool IsTrusted(Path path, Opener opener) {
    if (RuleFor(rules_, path).freshness == Freshness::kCheck) return false;
    const OpenCall call = opens_.CallFor(path, duckdb::FileFlags::FILE_FLAGS_READ, opener);
    return OpeningFor(call).LoadTrustedRecord();
  }

  // Returns the files of a pattern if a freshness rule applies to it, or else none. The listing of
  // a pattern that holds a secret is never kept.
  std::optional<Files> GlobByRule(Path pattern, Opener opener, const std::function<Files()>& list) {
    if (!HasGlob(pattern))
      return IsTrusted(pattern, opener) ? std::optional(Files{pattern}) : std::nullopt;
    const FreshnessRule rule = RuleFor(rules_, pattern);
    if (!KnownListings::AreKeptUnder(rule) || CacheNameOf(pattern) != pattern) return std::nullopt;
    const std::string scope = ScopeOf(InnerFiles(inner(), opener).EndpointOf(pattern, opener),
                                      DuckDbQueryState::TenantOf(opener));
    return listings_.Glob(NameOf(pattern, opener), scope, rule, list);
  }

  // Forgets what is known of a path, so that a database reads back its own changes under any
  // freshness rule. A write ends when its handle closes, which we do not see, so the path is
  // forgotten again when the query ends.
  void BeforeChange(Path path, Opener opener) {
    const auto files = DuckDbQueryState::FilesOf(opener, *this);
    if (files) files->Forget(path);
    const auto now_and_at_end = [&](std::string key, const std::function<void()>& forget) {
      if (!files || DuckDbQueryState::Of(opener)->AtQueryEnd(std::move(key), forget)) forget();
    };
    if (KeepsVersions(RuleFor(rules_, path))) {
      const std::string name = NameOf(path, opener);
      now_and_at_end(name, [&cache = cache_, name] { static_cast<void>(cache.Invalidate(name)); });
    }
    if (std::ranges::any_of(rules_, KnownListings::AreKeptUnder))
      now_and_at_end("", [listings = listings_] { listings.ForgetAll(); });
  }

  DataCache& cache_;
  const std::string name_prefix_;
  const std::vector<FreshnessRule> rules_;
  const KnownListings listings_;
  MoveWatch moves_;
  FileOpens opens_;
};

}  // namespace
}  // namespace internal

Result<duckdb::unique_ptr<duckdb::FileSystem>> NewCachingFileSystem(
    DataCache& cache, duckdb::unique_ptr<duckdb::FileSystem> inner, const DuckDbOptions& options) {
  if (!inner) return Status(StatusCode::kInvalidArgument, "the file system to wrap is null");
  RETURN_IF_ERROR(internal::ValidateRules(options.freshness));
  // With two layers of caching, a miss in the outer layer would wait for its own fetch in the inner
  // layer.
  if (dynamic_cast<internal::CachedReads*>(inner.get()) != nullptr) return inner;
  return duckdb::unique_ptr<duckdb::FileSystem>(
      duckdb::make_uniq<internal::CachingFileSystem>(cache, std::move(inner), options));
}

}  // namespace datacache
