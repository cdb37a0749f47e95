#include "result/dependency_set.h"

#include <algorithm>

#include "base/byte_codec.h"
#include "base/hash.h"
#include "result/heap_bytes.h"

namespace datacache::internal {

std::string EncodeDependency(const Dependency& dependency) {
  std::string encoded;
  const Version::Value& version = dependency.version.value();
  AppendLongText(encoded, dependency.table);
  AppendLongText(encoded, dependency.partition);
  if (const auto* const number = std::get_if<uint64_t>(&version))
    encoded.append("#").append(std::to_string(*number));
  if (const auto* const token = std::get_if<std::string>(&version))
    encoded.append("'").append(*token);
  return encoded;
}

size_t DependencySet::ByContent::operator()(const Dependency* dependency) const {
  return Hash64(
      dependency->partition,
      Hash64(dependency->table, std::hash<Version::Value>()(dependency->version.value())));
}

DependencySet::DependencySet(std::span<const Dependency> list) {
  items_.reserve(list.size());  // index_ points into items_, which must not move
  index_.reserve(list.size());
  for (const Dependency& dependency : list) {
    if (Contains(dependency)) continue;
    index_.insert(&items_.emplace_back(dependency));
    bytes_ += HeapBytesOf(items_.back());
  }
  constexpr uint64_t kControlBytes = 24;  // a hash table's fixed overhead
  bytes_ += kSharedObjectBytes<DependencySet> + BytesOfArray(items_) +
            BytesOfAllocation(kControlBytes + index_.capacity() * (sizeof(void*) + 1));
}

const Dependency* DependencySet::DifferenceFrom(std::span<const Dependency> list) const {
  if (std::equal(list.begin(), list.end(), items_.begin(), items_.end(), SameDependency))
    return nullptr;
  std::vector<bool> is_listed(items_.size());
  for (const Dependency& dependency : list) {
    const auto found = index_.find(&dependency);
    if (found == index_.end()) return &dependency;
    is_listed[static_cast<size_t>(*found - items_.data())] = true;
  }
  const auto gone = std::find(is_listed.begin(), is_listed.end(), false);
  return gone != is_listed.end() ? &items_[static_cast<size_t>(gone - is_listed.begin())] : nullptr;
}

std::string DependencySet::Encode() const {
  std::vector<std::string> encoded(items_.size());
  std::transform(items_.begin(), items_.end(), encoded.begin(), EncodeDependency);
  std::sort(encoded.begin(), encoded.end());
  std::string joined;
  for (const std::string& item : encoded) AppendLongText(joined, item);
  return joined;
}

}  // namespace datacache::internal
