#include "adapters/arrow/arrow_opening.h"

#include <algorithm>
#include <array>
#include <functional>

#include "adapters/arrow/arrow_errors.h"
#include "adapters/arrow/arrow_file.h"
#include "adapters/arrow/arrow_footer.h"
#include "adapters/arrow/arrow_source.h"
#include "adapters/arrow/upload_digest.h"
#include "model/file_version.h"

namespace datacache::internal {
namespace {

// Whether the bytes are all of a small file, and its ETag is their MD5.
bool ProveThemselves(std::span<const ReadRequest> fetched, const ArrowVersion& version) {
  constexpr size_t kMaxDigestBytes = 4 << 20;  // takes less time than a request
  if (version.etag.empty() || version.size_bytes > kMaxDigestBytes || fetched.size() != 1 ||
      fetched[0].out.size() != version.size_bytes) {
    return false;
  }
  UploadDigest digest;
  digest.Append(fetched[0].out);
  return digest.Matches(version.etag);
}

arrow::Status CheckFetch(const std::shared_ptr<arrow::fs::FileSystem>& system,
                         const std::string& path, const ArrowVersion& version,
                         std::span<const ReadRequest> fetched) {
  if (ProveThemselves(fetched, version)) return {};
  ARROW_ASSIGN_OR_RAISE(const ArrowVersion now, ArrowVersion::Ask(*system, path));
  return now.IsSameAs(version) ? arrow::Status() : ChangedWhileOpen(path);
}

}  // namespace

ArrowOpening::ArrowOpening(std::shared_ptr<ArrowOrigin> origin, arrow::fs::FileInfo info)
    : origin_(std::move(origin)), info_(std::move(info)) {
  if (origin_->options().read_options) options_ = origin_->options().read_options(info_.path());
}

arrow::Status ArrowOpening::Resolve() {
  const FreshnessRule rule = origin_->RuleOf(info_.path());
  const bool is_immutable = rule.freshness == Freshness::kImmutable;
  if (is_immutable && info_.size() >= 0) {
    version_.size_bytes = static_cast<uint64_t>(info_.size());
    return {};
  }
  std::optional<OriginRecord> record;
  if (KeepsVersions(rule)) record.emplace(origin_->VersionRecord(info_.path(), options_));
  const std::optional<OriginAnswer> last = record ? record->Load() : std::nullopt;
  std::optional<ArrowVersion> known = last ? ArrowVersion::FromFields(last->fields) : std::nullopt;
  if (known && known->Contradicts(info_)) known.reset();
  if (known) version_ = *known;
  if (known && last->IsYoungerThan(TrustTimeOf(rule, last->time_left))) return {};

  OriginAnswer answer;
  const uint64_t change_count = origin_->change_count();
  arrow::Result<ArrowVersion> asked = ArrowVersion::Ask(*origin_->system(), info_.path());
  if (!asked.ok()) {
    if (!MeansUnreachable(asked.status())) {
      if (last) record->Erase();
    } else if (known && rule.serve_if_unreachable) {
      return {};
    }
    return asked.status();
  }
  version_ = asked.MoveValueUnsafe();
  if (!record) return {};
  answer.time_left = version_.control.time_left;
  answer.fields = version_.ToFields();
  if (!HasVersion(origin_->IdOf(info_.path(), version_)) ||
      !(version_.has_settled || is_immutable)) {
    record->Erase();
  } else if (rule.freshness != Freshness::kCheck || !last || last->fields != answer.fields) {
    record->Store(answer);
    if (change_count != origin_->change_count()) record->Erase();
  }
  return {};
}

// S3's ETag is a hash of the bytes. Until the date has settled, an object could change and change
// back between two checks, so what is fetched then is not stored.
bool ArrowOpening::Fills() const {
  const FileId id = origin_->IdOf(info_.path(), version_);
  if (!HasVersion(id) || !(version_.has_settled || id.immutable)) return false;
  return options_.fill ? options_.fill != Fill::kNone
                       : origin_->cache().DecideFill({}).reason != FillReason::kNever;
}

bool ArrowOpening::HasBlockAt(uint64_t offset) const {
  const BlockCache& blocks = origin_->cache().block_cache();
  return blocks.Contains(
      {origin_->IdOf(info_.path(), version_), offset / blocks.block_size_bytes()});
}

FileRange ArrowOpening::RangeToLoad() const {
  constexpr uint64_t kSmallFileBytes = 1 << 20;  // takes less time than another request
  constexpr std::array kHaveFooters{"parquet", "parq", "arrow", "feather", "ipc", "orc"};
  const uint64_t size_bytes = version_.size_bytes;
  if (size_bytes == 0 || !Fills() || HasBlockAt(size_bytes - 1)) return {};
  if (size_bytes <= kSmallFileBytes) return {0, size_bytes};
  if (std::ranges::count(kHaveFooters, info_.extension()) == 0) return {};
  return {size_bytes - ArrowFooter::kParquetTailBytes, ArrowFooter::kParquetTailBytes};
}

void ArrowOpening::Load(FileRange range) const {
  OpenedFile opened = NewSource(/*checks_version=*/true);
  CachedFile file =
      origin_->cache().OpenFile(std::move(opened.id), std::move(opened.source), options_);
  const DataKind kind = range.offset > 0 ? DataKind::kIndex : options_.kind;
  // The scan's own read reports any error.
  if (file.Prefetch(range.offset, range.length_bytes, {kind}).ok())
    static_cast<void>(file.AwaitPrefetches());
}

OpenedFile ArrowOpening::NewSource(bool checks_version) const {
  FileId id = origin_->IdOf(info_.path(), version_);
  const std::shared_ptr<arrow::fs::FileSystem>& system = origin_->system();
  arrow::fs::FileInfo sized(info_.path(), arrow::fs::FileType::File);  // saves the client a request
  sized.set_size(static_cast<int64_t>(version_.size_bytes));
  ArrowSource::Opener open = [system, sized] { return system->OpenInputFile(sized); };
  ArrowSource::VersionCheck check;
  if (checks_version && HasVersion(id) && !id.immutable) {
    check = std::bind_front(CheckFetch, system, info_.path(),
                            ArrowVersion{version_.size_bytes, version_.mtime_ns, version_.etag});
  } else if (version_.handle) {
    open = [handle = version_.handle] { return handle; };  // the one that the size is of
  }
  return {std::move(id),
          std::make_shared<ArrowSource>(info_.path(), std::move(open), std::move(check),
                                        system->io_context().stop_token())};
}

std::shared_ptr<arrow::io::RandomAccessFile> ArrowOpening::NewFile() const {
  if (version_.size_bytes == 0) return nullptr;
  ReadOptions options = options_;
  const bool fills = Fills();
  if (!fills) options.fill = Fill::kNone;
  // A file that is neither stored nor cached is read as Arrow alone reads it, at the same cost.
  const bool checks_version =
      fills || !has_asked() || HasBlockAt(0) || HasBlockAt(version_.size_bytes - 1);

  ArrowFileHooks hooks;
  hooks.read_metadata =
      [system = origin_->system(), path = info_.path(),
       known =
           version_.metadata]() -> arrow::Result<std::shared_ptr<const arrow::KeyValueMetadata>> {
    if (known) return known;
    ARROW_ASSIGN_OR_RAISE(const auto file, system->OpenInputFile(path));
    return file->ReadMetadata();
  };
  hooks.on_failed_read = std::bind_front(&ArrowOrigin::OnFailedRead, origin_, info_.path());
  return NewArrowFile(origin_->cache(), NewSource(checks_version), std::move(options),
                      origin_->system()->io_context(), std::move(hooks));
}

}  // namespace datacache::internal
