#include "result/stored_result.h"

#include <map>

#include "base/byte_codec.h"
#include "base/hash_table.h"
#include "result/heap_bytes.h"

namespace datacache::internal {
namespace {

struct TableRead {
  std::vector<Dependency> dependencies;
  const PartitionSet* known_partitions = nullptr;
};

ResultLookup CheckTable(const std::string& table, const TableRead& read, const TableState& now) {
  const auto changed = [&](std::string_view partition) {
    return MissFor(MissReason::kChanged, {table, std::string(partition)});
  };
  struct Partition {
    const Version* version;
    bool was_there;
  };
  HashMap<std::string_view, Partition> partitions;
  for (const auto& [name, version] : now.partitions) {
    if (!partitions.try_emplace(name, Partition{&version, false}).second) return changed(name);
  }
  const auto find_known = [&](std::string_view name) -> const Version* {
    const auto found = partitions.find(name);
    if (found == partitions.end()) return nullptr;
    found->second.was_there = true;
    return found->second.version;
  };

  for (const Dependency& dependency : read.dependencies) {
    const Version* const version =
        dependency.partition.empty() ? &now.version : find_known(dependency.partition);
    if (version == nullptr || version->value() != dependency.version.value())
      return changed(dependency.partition);
  }
  // Planning again might choose a partition that the query did not read. Without the PartitionSet,
  // we cannot tell a new partition from one that the planner skipped, so either is a miss.
  if (read.known_partitions != nullptr) {
    for (const auto& [name, before] : read.known_partitions->partitions) {
      const Version* const version = find_known(name);
      if (version == nullptr || !before.known() || version->value() != before.value())
        return changed(name);
    }
  }
  for (const auto& [name, partition] : partitions) {
    if (!partition.was_there) return changed(name);
  }
  return {};
}

}  // namespace

std::string EncodeKey(ResultMode mode, const QueryKey& key) {
  std::string encoded = BytesOf(key);
  encoded += static_cast<char>(mode);
  return encoded;
}

bool IsEncodedKey(std::string_view text, ResultMode mode) {
  return text.size() > sizeof(uint64_t) && text.back() == static_cast<char>(mode);
}

std::string_view UserOf(std::string_view encoded_key) {
  return ByteReader(encoded_key).NextLongText();
}

uint64_t StoredResult::OwnBytes() const {
  uint64_t bytes = kSharedObjectBytes<StoredResult> + kSharedObjectBytes<QueryResult> +
                   HeapBytesOf(result->bytes) + (partition ? HeapBytesOf(*partition) : 0) +
                   BytesOfArray(partition_sets);
  for (const PartitionSet& set : partition_sets) {
    bytes += HeapBytesOf(set.table) + BytesOfArray(set.partitions);
    for (const auto& [name, version] : set.partitions)
      bytes += HeapBytesOf(name) + HeapBytesOf(version);
  }
  return bytes;
}

ResultLookup StoredResult::CheckAgainst(const ResultCache::Describe& describe) const {
  std::map<std::string, TableRead> tables;
  for (const Dependency& dependency : dependencies->items())
    tables[dependency.table].dependencies.push_back(dependency);
  for (const PartitionSet& set : partition_sets) tables[set.table].known_partitions = &set;
  for (const auto& [table, read] : tables) {
    const Result<TableState> now = describe(table, read.dependencies);
    ResultLookup lookup =
        now.ok() ? CheckTable(table, read, *now) : MissFor(MissReason::kChanged, {table});
    if (lookup.reason != MissReason::kNone) return lookup;
  }
  return {};
}

}  // namespace datacache::internal
