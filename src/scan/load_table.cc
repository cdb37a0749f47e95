#include "scan/load_table.h"

#include "base/sync/wait.h"

namespace datacache::internal {

LoadTable::Claim::~Claim() {
  if (!load_) return;
  const MutexLock lock(table_->mutex_);
  table_->loads_.erase(key_);
  load_->ended_ = true;
  load_->changed_.notify_all();
}

void LoadTable::Claim::Publish(std::shared_ptr<const void> buffer,
                               std::span<const std::byte> bytes) {
  const MutexLock lock(table_->mutex_);
  load_->buffer_ = std::move(buffer);
  load_->bytes_ = bytes;
  load_->ready_ = true;
  load_->changed_.notify_all();
}

std::shared_ptr<LoadTable::Load> LoadTable::FindOrClaim(const StoredFile& file, uint32_t block_id,
                                                        std::vector<Claim>* claims) {
  const std::pair key(file.identity(), block_id);
  std::shared_ptr<Load> load;
  {
    const MutexLock lock(mutex_);
    if (const auto found = loads_.find(key); found != loads_.end()) return found->second;
    if (claims == nullptr) return nullptr;
    load = std::make_shared<Load>();
    loads_.emplace(key, load);
  }
  claims->push_back(Claim(*this, key, std::move(load)));
  return nullptr;
}

Status LoadTable::Await(Load& load, const CallContext& context) {
  MutexLock lock(mutex_);
  return WaitUntil(load.changed_, lock, context, [&load] { return load.ready_ || load.ended_; });
}

}  // namespace datacache::internal
