#include "scan/fill/in_flight_table.h"

#include <absl/cleanup/cleanup.h>

#include <cassert>

#include "base/sync/wait.h"

namespace datacache::internal {

InFlightTable::Claim::~Claim() {
  if (!load_) return;
  const MutexLock lock(table_->mutex_);
  [[maybe_unused]] const size_t erased_count = table_->loads_.erase(key_);
  assert(erased_count == 1);
  load_->has_ended_ = true;
  load_->changed_.notify_all();
}

void InFlightTable::Claim::Publish(std::shared_ptr<const void> buffer,
                                   std::span<const std::byte> bytes) {
  assert(!load_->is_published_ && !bytes.empty());
  load_->buffer_ = std::move(buffer);
  load_->bytes_ = bytes;
  const MutexLock lock(table_->mutex_);
  load_->is_published_ = true;
  load_->changed_.notify_all();
}

std::shared_ptr<InFlightTable::Load> InFlightTable::Find(const StoredFile& file,
                                                         uint32_t block_id) const {
  const MutexLock lock(mutex_);
  const auto found = loads_.find(Key(file.identity(), block_id));
  return found != loads_.end() ? found->second : nullptr;
}

InFlightTable::LoadOrClaim InFlightTable::FindOrClaim(const StoredFile& file, uint32_t block_id) {
  const Key key(file.identity(), block_id);
  std::shared_ptr<Load> load;
  {
    const MutexLock lock(mutex_);
    if (const auto found = loads_.find(key); found != loads_.end())
      return {found->second, std::nullopt};
    load = std::make_shared<Load>();
    loads_.emplace(key, load);
  }
  return {nullptr, Claim(*this, key, std::move(load))};
}

Status InFlightTable::Await(Load& load, const CallContext& context) {
  ++waiter_count_;
  const absl::Cleanup stop_counting = [this] { --waiter_count_; };
  MutexLock lock(mutex_);
  return WaitUntil(load.changed_, lock, context,
                   [&load] { return load.is_published_ || load.has_ended_; });
}

}  // namespace datacache::internal
