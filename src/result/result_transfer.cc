#include "result/result_transfer.h"

#include <algorithm>

#include "base/arithmetic.h"
#include "base/byte_codec.h"
#include "base/hash.h"

namespace datacache::internal {
namespace {

constexpr std::chrono::nanoseconds kOldestResult = std::chrono::hours(24 * 365 * 100);

uint64_t SeedOf(std::string_view key, const DependencySet& dependencies,
                std::span<const PartitionSet> sets) {
  std::string encoded;
  for (const PartitionSet& set : sets) {
    AppendLongText(encoded, set.table);
    for (const auto& [name, version] : set.partitions)
      AppendLongText(encoded, EncodeDependency({{}, name, version}));
  }
  return Hash64(encoded, Hash64(dependencies.Encode(), Hash64(key, 0)));
}

uint64_t ChecksumOf(const PeerResults::Piece& piece, uint64_t seed) {
  if (piece.partition) seed = Hash64(EncodeDependency(*piece.partition), seed);
  return Hash64(piece.result->bytes,
                Mix64(seed + static_cast<uint64_t>(piece.age.count())) + piece.result->row_count);
}

}  // namespace

PeerResults Pack(std::string_view key, std::span<const ResultStore::Stored> results,
                 SteadyTime now) {
  if (results.empty()) return {};
  const StoredResult& first = *results[0];
  PeerResults packed{{first.dependencies->items().begin(), first.dependencies->items().end()},
                     first.partition_sets};
  const uint64_t seed = SeedOf(key, *first.dependencies, first.partition_sets);
  for (const ResultStore::Stored& stored : results) {
    PeerResults::Piece& piece = packed.pieces.emplace_back(
        PeerResults::Piece{stored->partition, stored->result, now - stored->begun.time});
    piece.checksum = ChecksumOf(piece, seed);
  }
  return packed;
}

Status Unpack(const ResultStore& store, std::string_view key, const PeerResults& results,
              SteadyTime sent_at, std::vector<ResultStore::Stored>& unpacked) {
  const auto dependencies = std::make_shared<const DependencySet>(results.dependencies);
  const uint64_t seed = SeedOf(key, *dependencies, results.partition_sets);
  for (const PeerResults::Piece& piece : results.pieces) {
    if (!piece.result || ChecksumOf(piece, seed) != piece.checksum)
      return {StatusCode::kIoError, "a result fails its checksum"};
    const Moment begun =
        store.MomentAt(sent_at - std::clamp(piece.age, std::chrono::nanoseconds(0), kOldestResult));
    unpacked.push_back(std::make_shared<const StoredResult>(StoredResult{
        piece.result, dependencies, piece.partition,
        piece.partition ? std::vector<PartitionSet>() : results.partition_sets, begun}));
  }
  return {};
}

}  // namespace datacache::internal
