// A result carries a tag for each name by which it can be invalidated, and an invalidation covers
// the results that carry one of its tags. A tag is a hash, so a collision can only cause a miss.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "result/stored_result.h"

namespace datacache::internal {

using Tag = uint64_t;

Tag TagOfEverything();
Tag TagOfQuery(std::string_view encoded_key);  // the same in both modes
Tag TagOfUser(std::string_view user);
Tag TagOfTable(std::string_view table);

// Returns the tags that an invalidation of this partition covers. They include results that name
// the table but none of its partitions, since those may have read any partition.
std::vector<Tag> TagsCoveredWithPartition(std::string_view table, std::string_view partition);

// Returns the tag of a piece's own partition. A whole result has no such tag.
std::optional<Tag> OwnTagOf(const StoredResult& result);

// Returns all the other tags of a result, each once.
std::vector<Tag> SharedTagsOf(std::string_view encoded_key, const StoredResult& result);

// Two results of a query have equal SharingKeys if they have the same shared tags and the same
// DependencySet.
using SharingKey = std::pair<const DependencySet*, Tag>;
SharingKey SharingKeyOf(const StoredResult& result);

}  // namespace datacache::internal
