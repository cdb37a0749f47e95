// Converts stored results to and from the form in which they travel between nodes. A checksum
// covers each result's key, versions, age and bytes, and must be the same in every release.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "datacache/peer.h"
#include "result/result_store.h"

namespace datacache::internal {

// The results must belong to one query, and have equal dependencies.
PeerResults Pack(std::string_view key, std::span<const ResultStore::Stored> results,
                 SteadyTime now);

// `sent_at` must be no later than the time at which the sender measured the results' ages. Fails if
// any result is damaged.
Status Unpack(const ResultStore& store, std::string_view key, const PeerResults& results,
              SteadyTime sent_at, std::vector<ResultStore::Stored>& unpacked);

}  // namespace datacache::internal
