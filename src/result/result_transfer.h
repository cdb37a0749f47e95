// Stored results as they travel between nodes. A checksum covers each one's key, versions, age and
// bytes, and is the same in every release.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "datacache/peer.h"
#include "result/result_store.h"

namespace datacache::internal {

// They are of one query, and have equal dependencies.
PeerResults Pack(std::string_view key, std::span<const ResultStore::Stored> results,
                 SteadyTime now);

// Their ages were taken at `sent_at` or later. It fails if any is damaged.
Status Unpack(const ResultStore& store, std::string_view key, const PeerResults& results,
              SteadyTime sent_at, std::vector<ResultStore::Stored>& unpacked);

}  // namespace datacache::internal
