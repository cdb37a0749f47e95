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

// What an invalidation of this partition covers. A result that names a table but none of its
// partitions may have read any of them.
std::vector<Tag> TagsCoveredWithPartition(std::string_view table, std::string_view partition);

// The tag that only this piece of a query has. A whole result has none.
std::optional<Tag> OwnTagOf(const StoredResult& result);

// All its other tags, each once.
std::vector<Tag> SharedTagsOf(std::string_view encoded_key, const StoredResult& result);

// Equal for the results of a query that have the same shared tags and the same DependencySet.
using SharingKey = std::pair<const DependencySet*, Tag>;
SharingKey SharingKeyOf(const StoredResult& result);

}  // namespace datacache::internal
