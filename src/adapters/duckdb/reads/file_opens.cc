#include "adapters/duckdb/reads/file_opens.h"

#include <algorithm>
#include <chrono>

#include "adapters/common/etags.h"
#include "adapters/common/text.h"
#include "adapters/duckdb/reads/parallel.h"
#include "adapters/duckdb/reads/query_state.h"

namespace datacache::internal {
namespace {

// An answer that takes longer is worth a thread.
constexpr std::chrono::milliseconds kSlowAnswer{2};

// A burst would overflow a small server's listen queue, and TCP tries again only after a second.
constexpr std::chrono::microseconds kPauseBetweenConnects{500};

// DuckDB checks its access settings for each file that it opens, and we open some before it does.
bool MayAccess(const OpenCall& call) {
  auto database = duckdb::FileOpener::TryGetDatabase(call.opener);
  return database &&
         database->config.CanAccessFile(call.file.path, duckdb::FileType::FILE_TYPE_REGULAR);
}

// A file that DuckDB has not asked for must not fail its query. If it does ask, it gets the error.
template <typename Work>
bool Succeeds(Work work) {
  try {
    work();
    return true;
  } catch (const std::exception&) {
    return false;
  }
}

// A file with no version, no length or an encoding is downloaded whole to be opened, which is too
// much for a bet unless it is small. Parquet is hardly ever served so.
bool IsCheapToOpen(const std::string& path, const FileId& id) {
  return HasVersion(id) && (IsParquet(path) || id.size_bytes <= (4 << 20));
}

// About what DuckDB reads first of a Parquet file.
FileRange FooterOf(const FileId& id) {
  const uint64_t length =
      std::min(id.size_bytes, std::clamp<uint64_t>(id.size_bytes / 500, 16 << 10, 256 << 10));
  return {id.size_bytes - length, length};
}

}  // namespace

duckdb::unique_ptr<duckdb::FileHandle> FileOpens::Open(const duckdb::OpenFileInfo& file,
                                                       duckdb::FileOpenFlags flags,
                                                       OpenerPtr opener) {
  const OpenCall call = CallFor(file, flags, opener);
  const std::shared_ptr<QueryFiles> files = DuckDbQueryState::FilesOf(opener, owner_);
  // A lock is taken by opening the file itself.
  const bool shares = files && flags.Lock() == duckdb::FileLockType::NO_LOCK;
  Resolution found = shares ? ResolveInQuery(*files, call) : Resolve(call);
  if (found.stream)
    return NewStreamHandle(owner_, cache_, call, std::move(found.stream), NewUniqueTag());
  if (!found.file) return nullptr;
  if (!found.source.source) found.source = found.file->new_source(call);
  if (shares) LoadFooters(*files, call, found);
  return NewCachedHandle(owner_, cache_, call, std::move(found.file), std::move(found.source),
                         files ? files->kept_reads : nullptr);
}

void FileOpens::AddListed(const std::vector<duckdb::OpenFileInfo>& files, OpenerPtr opener) const {
  if (const auto query_files = DuckDbQueryState::FilesOf(opener, owner_))
    query_files->AddListed(files);
}

OpenCall FileOpens::CallFor(const duckdb::OpenFileInfo& file, duckdb::FileOpenFlags flags,
                            OpenerPtr opener) const {
  ReadOptions options = read_options_ ? read_options_(file.path) : ReadOptions();
  if (const auto state = DuckDbQueryState::Of(opener); state && !options.query)
    options.query = state->query();
  return {file, flags, opener, std::move(options), DuckDbQueryState::TenantOf(opener)};
}

// A tenant is part of the version, not of the name, so that one invalidation serves them all.
//
// DuckDB's own caches believe any tag, and without one any date that is not recent. So the tag that
// it is shown covers the whole version, and a file with no version gets a tag that never recurs.
Resolution FileOpens::Resolve(const OpenCall& call) {
  Resolution resolution = resolve_(call);
  if (resolution.file) {
    auto file = std::make_shared<RemoteFile>(*resolution.file);
    FileId& id = file->id;
    std::string& tag = file->facts.version_tag;
    if (HasVersion(id) && !call.tenant.empty())
      AppendCounted(id.etag.append("\ntenant "), call.tenant);
    if (!HasVersion(id)) {
      tag = NewUniqueTag();
    } else if (tag != id.etag || !IsStrongEtag(tag)) {
      tag = std::to_string(id.size_bytes) + " " + std::to_string(id.mtime_ns) + " " + id.etag;
    }
    resolution.file = std::move(file);
  }
  return resolution;
}

Resolution FileOpens::ResolveInQuery(QueryFiles& files, const OpenCall& call) {
  std::vector<QueryFiles::Claim> claims;
  if (QueryFiles::FilePtr known = files.FindOrClaim(call.file, claims)) return {std::move(known)};
  if (claims.empty()) return Resolve(call);

  std::vector<OpenCall> calls{call};
  for (size_t i = 1; i < claims.size(); ++i)
    calls.push_back(CallFor(claims[i].file, duckdb::FileFlags::FILE_FLAGS_READ, call.opener));
  const auto resolve = [&](size_t i) {
    Resolution found = Resolve(calls[i]);
    claims[i].Publish(found.file && found.file->new_source ? found.file : nullptr);
    return found;
  };
  Resolution own;
  RunInParallel(claims.size(), claims.size(), [&](size_t i) {
    if (i > 0) {
      std::this_thread::sleep_for(i * kPauseBetweenConnects);
      if (!MayAccess(calls[i]) || !Succeeds([&] { resolve(i); })) claims[i].Publish(nullptr);
      return;
    }
    const auto start = std::chrono::steady_clock::now();
    own = resolve(0);
    files.SetOriginIsSlow(own.file && IsCheapToOpen(call.file.path, own.file->id) &&
                          std::chrono::steady_clock::now() - start > kSlowAnswer);
  });
  return own;
}

bool FileOpens::IsFooterCold(const OpenCall& call, const FileId& id) const {
  if (!IsParquet(call.file.path) || !HasVersion(id) || id.size_bytes == 0 ||
      call.options.fill == Fill::kNone) {
    return false;
  }
  const BlockCache& blocks = cache_.block_cache();
  return !blocks.Contains({id, (id.size_bytes - 1) / blocks.block_size_bytes()});
}

void FileOpens::LoadFooters(QueryFiles& files, const OpenCall& call, const Resolution& own) {
  const std::vector<duckdb::OpenFileInfo> next =
      files.NoteOpened(call.file.path, IsFooterCold(call, own.file->id));
  if (next.empty()) return;
  std::vector<CachedFile> loading;
  const auto load = [&](const OpenCall& one, const RemoteFile& file, const HandleSource& source) {
    const FileRange footer = FooterOf(file.id);
    loading.push_back(cache_.OpenFile(file.id, source.source, OptionsFor(file, one.options)));
    static_cast<void>(
        loading.back().Prefetch(footer.offset, footer.length_bytes, {DataKind::kIndex}));
  };
  load(call, *own.file, own.source);
  for (const duckdb::OpenFileInfo& file : next) {
    const OpenCall one = CallFor(file, duckdb::FileFlags::FILE_FLAGS_READ, call.opener);
    if (!MayAccess(one)) continue;
    const bool is_loading = Succeeds([&] {
      const Resolution found = ResolveInQuery(files, one);
      if (found.file && IsFooterCold(one, found.file->id))
        load(one, *found.file, found.source.source ? found.source : found.file->new_source(one));
    });
    if (!is_loading) break;
  }
  for (CachedFile& file : loading) static_cast<void>(file.AwaitPrefetches());
}

std::string FileOpens::NewUniqueTag() {
  return "unversioned " + owner_.GetName() + " " + std::to_string(++unique_tag_count_);
}

}  // namespace datacache::internal
