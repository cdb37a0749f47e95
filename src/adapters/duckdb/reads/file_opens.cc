#include "adapters/duckdb/reads/file_opens.h"

#include <algorithm>
#include <chrono>

#include "adapters/common/etags.h"
#include "adapters/common/parallel.h"
#include "adapters/duckdb/reads/query_state.h"
#include "base/byte_codec.h"

namespace datacache::internal {
namespace {

// If finding a version takes longer than this, it is worth starting threads for the next files.
constexpr std::chrono::milliseconds kSlowAnswer{2};

// A burst would overflow a small server's listen queue, and TCP tries again only after a second.
constexpr std::chrono::microseconds kPauseBetweenConnects{500};

// DuckDB checks its access settings for each file that it opens, and we open some before it does.
bool MayAccess(const OpenCall& call) {
  auto database = duckdb::FileOpener::TryGetDatabase(call.opener);
  return database &&
         database->config.CanAccessFile(call.file.path, duckdb::FileType::FILE_TYPE_REGULAR);
}

// Swallows the errors of speculative work, since a file that DuckDB has not asked for must not fail
// its query. If DuckDB opens that file later, it gets the error then.
template <typename Work>
bool Succeeds(Work work) {
  try {
    work();
    return true;
  } catch (const std::exception&) {
    return false;
  }
}

// Opening a file that has no version, no length or an encoding downloads all of it. That is too
// much to do speculatively unless the file is small. Parquet is hardly ever served that way.
bool IsCheapToOpen(const std::string& path, const FileId& id) {
  return HasVersion(id) && (IsParquet(path) || id.size_bytes <= (4 << 20));
}

// Returns roughly the range that DuckDB reads first of a Parquet file.
FileRange FooterOf(const FileId& id) {
  const uint64_t length =
      std::min(id.size_bytes, std::clamp<uint64_t>(id.size_bytes / 500, 16 << 10, 256 << 10));
  return {id.size_bytes - length, length};
}

}  // namespace

duckdb::unique_ptr<duckdb::FileHandle> FileOpens::Open(const OpenCall& call) {
  const std::shared_ptr<QueryFiles> files = DuckDbQueryState::FilesOf(call.opener, owner_);
  // An open that asks for a file lock must really open the file.
  const bool shares =
      files && duckdb::FileOpenFlags(call.flags).Lock() == duckdb::FileLockType::NO_LOCK;
  Resolution found = shares ? ResolveInQuery(*files, call) : Resolve(call);
  if (found.stream) return NewStreamHandle(owner_, call, std::move(found.stream), NewUniqueTag());
  if (!found.file) return nullptr;
  if (!found.source.source) found.source = found.file->new_source(call);
  if (shares) LoadFooters(*files, call, found);
  return NewCachedHandle(owner_, call, std::move(found.file), std::move(found.source),
                         files ? files->kept_reads : nullptr);
}

void FileOpens::AddListed(const std::vector<duckdb::OpenFileInfo>& files, OpenerPtr opener) const {
  if (const auto query_files = DuckDbQueryState::FilesOf(opener, owner_))
    query_files->AddListed(files);
}

OpenCall FileOpens::CallFor(SetupPtr setup, const duckdb::OpenFileInfo& file,
                            const duckdb::FileOpenFlags& flags, OpenerPtr opener) {
  const auto& read_options = setup->options.read_options;
  ReadOptions options = read_options ? read_options(file.path) : ReadOptions();
  if (const auto state = DuckDbQueryState::Of(opener)) {
    if (!options.query) options.query = state->query();
    if (state->is_warming) options.fill = Fill::kSync;
  }
  return {std::move(setup),
          file,
          flags,
          opener,
          std::move(options),
          DuckDbQueryState::TenantOf(opener)};
}

// The tenant becomes part of the file's version, not of its name, so that one invalidation covers
// all tenants.
//
// DuckDB's own caches trust any version tag, and without a tag any date that is not recent. So we
// show DuckDB a tag that covers the whole version, and for a file with no version a tag that never
// repeats.
Resolution FileOpens::Resolve(const OpenCall& call) {
  Resolution resolution = resolve_(call);
  if (resolution.file) {
    auto file = std::make_shared<RemoteFile>(*resolution.file);
    FileId& id = file->id;
    std::string& tag = file->facts.version_tag;
    if (HasVersion(id) && !call.tenant.empty())
      AppendDecimalText(id.etag.append("\ntenant "), call.tenant);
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
  std::vector<QueryFiles::Reservation> reservations;
  if (QueryFiles::FilePtr known = files.FindOrReserve(call.file, reservations))
    return {std::move(known)};
  if (reservations.empty()) return Resolve(call);

  std::vector<OpenCall> calls{call};
  for (size_t i = 1; i < reservations.size(); ++i)
    calls.push_back(
        CallFor(call.setup, reservations[i].file, duckdb::FileFlags::FILE_FLAGS_READ, call.opener));
  const auto resolve = [&](size_t i) {
    Resolution found = Resolve(calls[i]);
    reservations[i].Publish(found.file && found.file->new_source ? found.file : nullptr);
    return found;
  };
  Resolution own;
  RunInParallel(reservations.size(), reservations.size(), [&](size_t i) {
    if (i > 0) {
      std::this_thread::sleep_for(i * kPauseBetweenConnects);
      if (!MayAccess(calls[i]) || !Succeeds([&] { resolve(i); })) reservations[i].Publish(nullptr);
      return;
    }
    const auto start = std::chrono::steady_clock::now();
    own = resolve(0);
    files.SetOriginIsSlow(own.file && IsCheapToOpen(call.file.path, own.file->id) &&
                          std::chrono::steady_clock::now() - start > kSlowAnswer);
  });
  return own;
}

bool FileOpens::IsFooterCold(const OpenCall& call, const FileId& id) {
  if (!IsParquet(call.file.path) || !HasVersion(id) || id.size_bytes == 0 ||
      call.options.fill == Fill::kNone) {
    return false;
  }
  const BlockCache& blocks = call.cache().block_cache();
  return !blocks.Contains({id, (id.size_bytes - 1) / blocks.block_size_bytes()});
}

void FileOpens::LoadFooters(QueryFiles& files, const OpenCall& call, const Resolution& own) {
  const std::vector<duckdb::OpenFileInfo> next =
      files.OnOpened(call.file.path, IsFooterCold(call, own.file->id));
  if (next.empty()) return;
  std::vector<CachedFile> loading;
  const auto load = [&](const OpenCall& one, const RemoteFile& file, const HandleSource& source) {
    const FileRange footer = FooterOf(file.id);
    loading.push_back(call.cache().OpenFile(file.id, source.source, OptionsFor(file, one.options)));
    static_cast<void>(
        loading.back().Prefetch(footer.offset, footer.length_bytes, {DataKind::kIndex}));
  };
  load(call, *own.file, own.source);
  for (const duckdb::OpenFileInfo& file : next) {
    const OpenCall one = CallFor(call.setup, file, duckdb::FileFlags::FILE_FLAGS_READ, call.opener);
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
  return std::string(kUnversionedTag) + owner_.GetName() + " " +
         std::to_string(++unique_tag_count_);
}

}  // namespace datacache::internal
