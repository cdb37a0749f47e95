#include "adapters/duckdb/caching_file_system.h"

#include <algorithm>
#include <filesystem>

#include "adapters/common/url_rules.h"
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

  CachingFileSystem(FileSystemPtr wrapped, SetupSource setup)
      : ForwardingFileSystem(std::move(wrapped)),
        setup_(std::move(setup)),
        opens_(*this, [this](const OpenCall& call) { return OpeningFor(call).Resolve(); }) {}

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

#if DATACACHE_DUCKDB_2_0
  bool RemoveDirectoryExtended(Path path, const duckdb::RemoveDirectoryOptions& options,
                               Opener opener) override {
    BeforeChange(path, opener);
    return inner().RemoveDirectoryExtended(path, options, opener);
  }
#endif

  // The moved file keeps its mtime, which may equal that of the one it replaces.
  void MoveFile(Path from, Path to, Opener opener) override {
    BeforeChange(from, opener);
    BeforeChange(to, opener);
    const SetupPtr setup = setup_();
    if (!setup) return inner().MoveFile(from, to, opener);
    const std::string name = NameOf(*setup, to, opener);
    const MoveWatch::Move move(moves_, name);
    const auto forget = [&] { static_cast<void>(setup->cache->Invalidate(name)); };  // it is logged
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
    if (flags.OpenForWriting() || flags.OpenForAppending()) {
      BeforeChange(file.path, opener);
    } else if (const SetupPtr setup = setup_()) {
      return opens_.Open(FileOpens::CallFor(
          setup, WithOptionRenamed(file, kHiddenDate, "last_modified"), flags, opener));
    }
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
  static std::string NameOf(const CacheSetup& setup, Path path, Opener opener) {
    const std::string& prefix = setup.options.name_prefix;
    if (path.find("://") != std::string::npos) return prefix + CacheNameOf(path);
    return prefix + std::filesystem::absolute(FileSystem::ExpandPath(path, opener)).native();
  }

  InnerOpening OpeningFor(const OpenCall& call) {
    std::string name = NameOf(*call.setup, call.file.path, call.opener);
    MoveWatch::Flag replaced = moves_.Watch(name);
    return {call,
            {InnerFiles(inner(), call.opener), std::move(name),
             RuleFor(call.setup->options.freshness, call.file.path),
             KnownListings(call.cache()).RecordOf(call.file), std::move(replaced)}};
  }

  bool IsTrusted(Path path, Opener opener) {
    const SetupPtr setup = setup_();
    if (!setup || RuleFor(setup->options.freshness, path).freshness == Freshness::kCheck)
      return false;
    const OpenCall call =
        FileOpens::CallFor(setup, path, duckdb::FileFlags::FILE_FLAGS_READ, opener);
    return OpeningFor(call).LoadTrustedRecord();
  }

  // Returns the files of a pattern if a freshness rule applies to it, or else none. The listing of
  // a pattern that holds a secret is never kept.
  std::optional<Files> GlobByRule(Path pattern, Opener opener, const std::function<Files()>& list) {
    if (!HasGlob(pattern))
      return IsTrusted(pattern, opener) ? std::optional(Files{pattern}) : std::nullopt;
    const SetupPtr setup = setup_();
    if (!setup) return std::nullopt;
    const FreshnessRule rule = RuleFor(setup->options.freshness, pattern);
    if (!KeepsListings(rule) || CacheNameOf(pattern) != pattern) return std::nullopt;
    const std::string scope = ScopeOf(InnerFiles(inner(), opener).EndpointOf(pattern, opener),
                                      DuckDbQueryState::TenantOf(opener));
    return KnownListings(*setup->cache).Glob(NameOf(*setup, pattern, opener), scope, rule, list);
  }

  // Forgets what is known of a path, so that a database reads back its own changes under any
  // freshness rule. A write ends when its handle closes, which we do not see, so the path is
  // forgotten again when the query ends.
  void BeforeChange(Path path, Opener opener) {
    const auto files = DuckDbQueryState::FilesOf(opener, *this);
    if (files) files->Forget(path);
    const SetupPtr setup = setup_();
    if (!setup) return;
    const auto now_and_at_end = [&](std::string key, const std::function<void()>& forget) {
      if (!files || DuckDbQueryState::Of(opener)->AtQueryEnd(std::move(key), forget)) forget();
    };
    const std::vector<FreshnessRule>& rules = setup->options.freshness;
    if (KeepsVersions(RuleFor(rules, path))) {
      const std::string name = NameOf(*setup, path, opener);
      now_and_at_end(name, [setup, name] { static_cast<void>(setup->cache->Invalidate(name)); });
    }
    if (std::ranges::any_of(rules, KeepsListings))
      now_and_at_end("", [setup] { KnownListings(*setup->cache).ForgetAll(); });
  }

  const SetupSource setup_;
  MoveWatch moves_;
  FileOpens opens_;
};

}  // namespace

duckdb::unique_ptr<duckdb::FileSystem> WithCache(duckdb::unique_ptr<duckdb::FileSystem> inner,
                                                 SetupSource setup) {
  // With two layers of caching, a miss in the outer layer would wait for its own fetch in the inner
  // layer.
  if (dynamic_cast<CachedReads*>(inner.get()) != nullptr) return inner;
  return duckdb::make_uniq<CachingFileSystem>(std::move(inner), std::move(setup));
}

}  // namespace internal

Result<duckdb::unique_ptr<duckdb::FileSystem>> NewCachingFileSystem(
    DataCache& cache, duckdb::unique_ptr<duckdb::FileSystem> inner, const DuckDbOptions& options) {
  if (!inner) return Status(StatusCode::kInvalidArgument, "the file system to wrap is null");
  RETURN_IF_ERROR(internal::ValidateRules(options.freshness));
  return internal::WithCache(std::move(inner),
                             [setup = internal::SetupOf(cache, options)] { return setup; });
}

}  // namespace datacache
