// abseil's hash tables, made safe against std::bad_alloc. Use these instead of abseil's own.
//
// If an abseil table fails to allocate while it grows, it is left corrupt, and even its destructor
// crashes. We carry on after std::bad_alloc, and so may a host. These tables therefore grow a
// little before abseil would, by building a larger table first. If that fails, nothing has changed.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>
#include <absl/container/node_hash_map.h>
#include <cstddef>
#include <utility>

namespace datacache::internal {

template <typename Table>
class GrowsSafely : public Table {
 public:
  template <typename Value>
  auto insert(Value&& value) {
    reserve(this->size() + 1);
    return Table::insert(std::forward<Value>(value));
  }

  template <typename... Args>
  auto emplace(Args&&... args) {
    reserve(this->size() + 1);
    return Table::emplace(std::forward<Args>(args)...);
  }

  template <typename Key = typename Table::key_type, typename... Args>
  auto try_emplace(Key&& key, Args&&... args) {
    if (!HasRoomFor(this->size() + 1) && !this->contains(key)) reserve(this->size() + 1);
    return Table::try_emplace(std::forward<Key>(key), std::forward<Args>(args)...);
  }

  template <typename Key = typename Table::key_type>
  auto& operator[](Key&& key) {
    return try_emplace(std::forward<Key>(key)).first->second;
  }

  // Afterwards the table can hold `count` entries without allocating slots.
  void reserve(size_t count) {
    if (!HasRoomFor(count)) Rebuild(count);
  }

  void shrink_to_fit() { Rebuild(this->size()); }

  // These would allocate without the precaution.
  void rehash(size_t) = delete;
  void insert_or_assign() = delete;

 private:
  // Up to a load of 25/32, abseil makes room by clearing deleted slots in place. The smallest
  // tables can be full.
  static size_t MaxSizeAt(size_t capacity) { return capacity <= 3 ? capacity : capacity * 25 / 32; }
  bool HasRoomFor(size_t count) const { return count <= MaxSizeAt(this->capacity()); }

  void Rebuild(size_t count) {
    size_t capacity = 0;
    while (MaxSizeAt(capacity) < count) capacity = 2 * capacity + 1;
    Table fresh(capacity);
    fresh.merge(static_cast<Table&>(*this));
    Table::swap(fresh);
  }
};

template <typename Key, typename Value, typename... Rest>
using HashMap = GrowsSafely<absl::flat_hash_map<Key, Value, Rest...>>;

template <typename Key, typename... Rest>
using HashSet = GrowsSafely<absl::flat_hash_set<Key, Rest...>>;

// A map whose values keep their addresses.
template <typename Key, typename Value>
using NodeHashMap = GrowsSafely<absl::node_hash_map<Key, Value>>;

}  // namespace datacache::internal
