#include "adapters/duckdb/wrapped/inner_opening.h"

#include "adapters/common/whole_number.h"
#include "base/byte_codec.h"
#include "base/sync/mutex.h"

namespace datacache::internal {
namespace {

using Recheck = InnerFiles::Recheck;

// Iceberg and DuckLake mark their data files this way, because those files are never rewritten.
bool NeedsNoValidation(const duckdb::OpenFileInfo& file) {
  const duckdb::Value* const validates = OptionOf(file, "validate_external_file_cache");
  return validates != nullptr && !validates->GetValue<bool>();
}

// A record holds the version, and whether that version could tell changes apart when it was seen.
std::vector<std::string> FieldsOfVersion(const InnerVersion& version, bool tells_apart) {
  return {std::to_string(version.size_bytes),
          std::to_string(static_cast<uint64_t>(version.facts.last_modified.value)),
          version.facts.version_tag, version.facts.on_disk ? "on disk" : "",
          tells_apart ? "" : "unversioned"};
}

bool HoldsVersion(const OriginAnswer& answer) {
  return answer.fields.size() == 5 && ParseWholeNumber<uint64_t>(answer.fields[0]) &&
         ParseWholeNumber<uint64_t>(answer.fields[1]);
}

InnerVersion VersionOfFields(const std::vector<std::string>& fields) {
  const duckdb::timestamp_t date(static_cast<int64_t>(*ParseWholeNumber<uint64_t>(fields[1])));
  return {*ParseWholeNumber<uint64_t>(fields[0]),
          {date, fields[2], duckdb::FileType::FILE_TYPE_REGULAR, !fields[3].empty()}};
}

// A size of 0 may also mean that the size is unknown, as in /proc.
bool CanBeReadByOffset(duckdb::FileHandle& handle) {
  const duckdb::FileType type = handle.GetType();
  return (type == duckdb::FileType::FILE_TYPE_REGULAR ||
          type == duckdb::FileType::FILE_TYPE_INVALID) &&
         AnswerOr(false, [&] { return handle.CanSeek(); }) && handle.GetFileSize() != 0;
}

// Makes the sources for one version of a file. With httpfs, all open handles share one source, and
// so share its connections. No lock is taken under its mutex.
class InnerSources {
 public:
  explicit InnerSources(InnerFile file)
      : file_(std::make_shared<const InnerFile>(std::move(file))) {}

  HandleSource For(const OpenCall& call, duckdb::unique_ptr<duckdb::FileHandle> handle) {
    // Made before the lock is taken, because that asks DuckDB for the connection.
    const auto own = std::make_shared<InnerSource>(file_, call, std::move(handle));
    const std::shared_ptr<InnerSource> source = file_->files.is_httpfs() ? SharedOr(own) : own;
    return {source, [source] { return source->allows_read_ahead(); }};
  }

 private:
  std::shared_ptr<InnerSource> SharedOr(const std::shared_ptr<InnerSource>& own) {
    const MutexLock lock(mutex_);
    if (std::shared_ptr<InnerSource> shared = shared_.lock()) return shared;
    shared_ = own;
    return own;
  }

  const std::shared_ptr<const InnerFile> file_;
  Mutex mutex_;
  std::weak_ptr<InnerSource> shared_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::string ScopeOf(const std::string& endpoint, const std::string& tenant) {
  std::string scope;
  AppendDecimalText(scope, endpoint);
  AppendDecimalText(scope, tenant);
  return scope;
}

InnerOpening::InnerOpening(const OpenCall& call, Target target)
    : call_(call),
      target_(std::move(target)),
      is_table_file_(NeedsNoValidation(call.file)),
      can_be_cached_(target_.replaced &&
                     (is_table_file_ || target_.files.TellsVersions(call.opener))) {
  if (is_table_file_) target_.rule.freshness = Freshness::kImmutable;
  if (!can_be_cached_ || !KeepsVersions(target_.rule)) return;
  endpoint_ = target_.files.EndpointOf(call.file.path, call.opener);
  const std::string kind =
      is_table_file_ ? "table" : std::to_string(static_cast<int>(target_.rule.freshness));
  record_.emplace(call.cache(), target_.name,
                  "duckdb " + kind + " " + ScopeOf(endpoint_, call.tenant), call.options);
}

bool InnerOpening::LoadTrustedRecord() {
  last_ = record_ ? record_->Load() : std::nullopt;
  if (last_ && !HoldsVersion(*last_)) last_.reset();
  return last_ && last_->IsYoungerThan(TrustTimeOf(target_.rule, last_->time_left));
}

FileId InnerOpening::RecalledId() const {
  return last_ ? IdOf(VersionOfFields(last_->fields), last_->fields[4].empty()) : FileId();
}

Resolution InnerOpening::Resolve() {
  if (std::optional<InnerVersion> listed = target_.files.ListedVersion(call_.file);
      listed && listed->size_bytes != 0 && can_be_cached_) {
    if (FileId id = IdOf(*listed, true); HasVersion(id))
      return ResolutionOf(*std::move(listed), std::move(id), nullptr);
  }
  const auto from_record = [&] {
    is_recalled_ = true;
    return ResolutionOf(VersionOfFields(last_->fields), RecalledId(), nullptr);
  };
  const duckdb::Value* const size = OptionOf(call_.file, "file_size");
  if (LoadTrustedRecord() && (size == nullptr || size->ToString() == last_->fields[0]))
    return from_record();
  // With this flag httpfs would take an origin that is down for a missing file.
  const bool hides_flag =
      last_ && target_.rule.serve_if_unreachable && call_.flags.ReturnNullIfNotExists();
  try {
    return AskFileSystem(
        hides_flag ? WithoutFlag(call_.flags, duckdb::FileOpenFlags::FILE_FLAGS_NULL_IF_NOT_EXISTS)
                   : call_.flags);
  } catch (const std::exception& exception) {
    if (!last_ && !target_.listing) throw;
    if (!MeansUnreachable(exception) || target_.files.SaysMissing(call_.file.path, call_.opener)) {
      ForgetAction(RecalledId())();
      if (hides_flag) return {};
    } else if (last_ && target_.rule.serve_if_unreachable) {
      return from_record();
    }
    throw;
  }
}

Resolution InnerOpening::AskFileSystem(duckdb::FileOpenFlags flags) {
  OriginAnswer answer;
  auto handle = target_.files.Open(call_.file, flags, call_.opener);
  // A file that was taken for immutable is known only by its name and size. Once it is gone or has
  // another size, its blocks must go, or a later file with the old size would be served from them.
  const FileId recalled = RecalledId();
  if (!handle) {
    if (recalled.immutable) record_->Disprove(recalled);
    return {};
  }
  if (!CanBeReadByOffset(*handle)) {
    if (record_) record_->Disprove(recalled);
    return {.stream = std::move(handle)};
  }
  InnerVersion version = InnerVersion::Of(*handle);
  if (recalled.immutable && version.size_bytes != recalled.size_bytes) record_->Disprove(recalled);
  if (record_ && target_.rule.freshness == Freshness::kCacheControl) {
    const CacheControl control = target_.files.AskCacheControl(call_.file.path, call_.opener);
    answer.time_left = control.time_left;
    can_be_cached_ = !control.forbids_storing;
  }
  FileId id = IdOf(version, true);
  answer.fields = FieldsOfVersion(version, !id.immutable);
  if (record_ && !HasVersion(id)) {
    record_->Erase();
  } else if (record_ && (target_.rule.freshness != Freshness::kCheck || !last_ ||
                         last_->fields != answer.fields)) {
    record_->Store(answer);
  }
  return ResolutionOf(std::move(version), std::move(id), std::move(handle));
}

// An immutable file that has a version keeps it in its id, so that the file stays cached when the
// rules change.
FileId InnerOpening::IdOf(const InnerVersion& version, bool may_use_version) const {
  if (!can_be_cached_) return {target_.name, version.size_bytes};
  FileId id = target_.files.IdOf(target_.name, version);
  const bool keeps_version = HasVersion(id) && may_use_version && !is_table_file_;
  if (keeps_version || target_.rule.freshness != Freshness::kImmutable) return id;
  return {target_.name, version.size_bytes, 0, endpoint_, true};
}

std::function<void()> InnerOpening::ForgetAction(FileId id) const {
  return [setup = call_.setup, record = record_, listing = target_.listing, id = std::move(id)] {
    if (record) record->Disprove(id);
    if (listing) listing->Erase();
  };
}

Resolution InnerOpening::ResolutionOf(InnerVersion version, FileId id,
                                      duckdb::unique_ptr<duckdb::FileHandle> handle) const {
  auto file =
      std::make_shared<RemoteFile>(RemoteFile{std::move(id), version.facts, {}, target_.replaced});
  Recheck recheck = target_.files.RecheckFor(version);
  // Checking the version after a read only protects what is stored, so a file that is never filled
  // skips it.
  if (recheck != Recheck::kNever && HasVersion(file->id) && !file->id.immutable) {
    file->is_never_filled = call_.options.fill
                                ? call_.options.fill == Fill::kNone
                                : call_.cache().DecideFill({}).reason == FillReason::kNever;
    if (file->is_never_filled) recheck = Recheck::kNever;
  } else {
    recheck = Recheck::kNever;
  }
  const auto sources = std::make_shared<InnerSources>(
      InnerFile{target_.files, call_.file, std::move(version), file->id.immutable, recheck,
                target_.replaced, ForgetAction(file->id), is_recalled_});
  if (HasVersion(file->id))
    file->new_source = [sources](const OpenCall& call) { return sources->For(call, nullptr); };
  return {std::move(file), sources->For(call_, std::move(handle))};
}

}  // namespace datacache::internal
