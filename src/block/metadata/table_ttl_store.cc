#include "block/metadata/table_ttl_store.h"

#include <memory>
#include <utility>
#include "base/text.h"

namespace datacache::internal {

TableTtls TableTtlStore::Get() const {
  return DecodeTtls(metadata_.Get(DocumentKind::kTableTtls).bytes);
}

Status TableTtlStore::Set(std::string_view table, std::optional<std::chrono::seconds> ttl) {
  if (table.empty() || table.size() > kMaxTextBytes) {
    return InvalidArgument("a table's name has 1 to ", kMaxTextBytes, " bytes, not ", table.size());
  }
  if (ttl && ttl->count() < 0) {
    return InvalidArgument("the TTL is ", ttl->count(), " seconds; it cannot be negative");
  }
  const MutexLock lock(mutex_);
  TableTtls ttls = applied_;
  if (ttl && ttl->count() > 0) {
    ttls[std::string(table)] = StoredTtl(ttl);
  } else {
    ttls.erase(std::string(table));
  }
  std::string bytes = EncodeTtls(ttls);
  const uint64_t needed_bytes = bytes.size() + kMetadataOverheadBytes;
  const auto limits = metadata_.file_limits();
  const uint64_t room = limits ? limits->largest_bytes : kMaxMetadataBytes;
  if (needed_bytes > room && ttls.size() > applied_.size()) {
    return {StatusCode::kNoSpace,
            Concat("the names of the tables that have a TTL would pass ", room,
                   " bytes, which is all that the disks' quotas allow; remove some")};
  }
  if (unrecorded_.empty()) stamp_before_unrecorded_ = metadata_.Get(DocumentKind::kTableTtls).stamp;
  unrecorded_[std::string(table)] = ttls.contains(table) ? StoredTtl(ttl) : 0;
  if (ttls != applied_) {
    metadata_.Set(DocumentKind::kTableTtls, std::move(bytes));
    Apply(std::move(ttls), table);
  }

  if (const Status saved = metadata_.SaveToAny(needed_bytes); !saved.ok()) {
    return {StatusCode::kIoError,
            Concat("the TTL is in force, but no disk could record it: ", saved.message())};
  }
  unrecorded_.clear();
  return {};
}

void TableTtlStore::Adopt(const Document& stored) {
  const MutexLock lock(mutex_);
  metadata_.Merge({{DocumentKind::kTableTtls, stored}});
  if (!unrecorded_.empty() && stored.stamp > stamp_before_unrecorded_) {
    TableTtls replayed = unrecorded_;
    replayed.merge(DecodeTtls(stored.bytes));
    std::erase_if(replayed, [](const auto& entry) { return entry.second == 0; });
    stamp_before_unrecorded_ = stored.stamp;
    metadata_.Set(DocumentKind::kTableTtls, EncodeTtls(replayed));
  }
  if (TableTtls ttls = Get(); ttls != applied_) Apply(std::move(ttls), std::nullopt);
}

void TableTtlStore::Reset() {
  const MutexLock lock(mutex_);
  metadata_.Forget(DocumentKind::kTableTtls);
  unrecorded_.clear();
  Apply({}, std::nullopt);
}

void TableTtlStore::Apply(TableTtls ttls, std::optional<std::string_view> changed_table) {
  const auto shared = std::make_shared<const TableTtls>(ttls);
  applied_ = std::move(ttls);
  for (const Disk* const disk : disks_) disk->files().SetTableTtls(shared, changed_table);
}

}  // namespace datacache::internal
