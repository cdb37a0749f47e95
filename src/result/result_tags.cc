#include "result/result_tags.h"

#include <algorithm>

#include "base/hash.h"
#include "base/hash_table.h"

namespace datacache::internal {
namespace {

// Different seeds keep, for example, a user and a table of the same name apart.
constexpr uint64_t kEverythingSeed = 1;
constexpr uint64_t kQuerySeed = 2;
constexpr uint64_t kUserSeed = 3;
constexpr uint64_t kTableSeed = 4;
constexpr uint64_t kAnyPartitionSeed = 5;

Tag TagOfPartition(std::string_view table, std::string_view partition) {
  return Hash64(partition, TagOfTable(table));
}

Tag TagOfAnyPartition(std::string_view table) { return Hash64(table, kAnyPartitionSeed); }

}  // namespace

Tag TagOfEverything() { return Hash64("", kEverythingSeed); }

Tag TagOfQuery(std::string_view encoded_key) {
  return Hash64(encoded_key.substr(0, encoded_key.size() - 1), kQuerySeed);
}

Tag TagOfUser(std::string_view user) { return Hash64(user, kUserSeed); }

Tag TagOfTable(std::string_view table) { return Hash64(table, kTableSeed); }

std::vector<Tag> TagsCoveredWithPartition(std::string_view table, std::string_view partition) {
  if (partition.empty()) return {TagOfTable(table)};
  return {TagOfPartition(table, partition), TagOfAnyPartition(table)};
}

std::optional<Tag> OwnTagOf(const StoredResult& result) {
  if (!result.partition) return std::nullopt;
  return TagOfPartition(result.partition->table, result.partition->partition);
}

std::vector<Tag> SharedTagsOf(std::string_view encoded_key, const StoredResult& result) {
  std::vector<Tag> tags = {TagOfEverything(), TagOfQuery(encoded_key),
                           TagOfUser(UserOf(encoded_key))};
  HashMap<std::string_view, bool> names_partitions;  // by table
  if (result.partition)
    names_partitions[result.partition->table] = !result.partition->partition.empty();
  for (const Dependency& dependency : result.dependencies->items()) {
    names_partitions[dependency.table] |= !dependency.partition.empty();
    if (!dependency.partition.empty())
      tags.push_back(TagOfPartition(dependency.table, dependency.partition));
  }
  for (const auto& [table, has_partitions] : names_partitions) {
    tags.push_back(TagOfTable(table));
    if (!has_partitions) tags.push_back(TagOfAnyPartition(table));
  }
  std::sort(tags.begin(), tags.end());
  tags.erase(std::unique(tags.begin(), tags.end()), tags.end());
  return tags;
}

SharingKey SharingKeyOf(const StoredResult& result) {
  const std::optional<Dependency>& own = result.partition;
  if (!own) return {result.dependencies.get(), 0};
  return {result.dependencies.get(),
          own->partition.empty() ? TagOfAnyPartition(own->table) : TagOfTable(own->table)};
}

}  // namespace datacache::internal
