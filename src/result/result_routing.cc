#include "result/result_routing.h"

#include <algorithm>
#include <functional>

#include "base/hash_table.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "result/admission.h"
#include "result/result_transfer.h"

namespace datacache::internal {
namespace {

using Stored = ResultStore::Stored;

// The most result bytes in one message, unless its first result alone is larger.
constexpr uint64_t kMaxBatchBytes = 32 << 20;

// The largest result that nodes share. It leaves room for the key and the versions in a message of
// 64 MiB.
constexpr uint64_t kMaxSharedBytes = 60 << 20;

bool CanTravel(const Stored& stored) { return stored->result->bytes.size() <= kMaxSharedBytes; }

std::span<const Stored> FirstBatchOf(std::span<const Stored> results) {
  size_t count = 0;
  for (uint64_t bytes = 0; count < results.size(); ++count) {
    bytes += results[count]->result->bytes.size();
    if (count > 0 && bytes > kMaxBatchBytes) break;
  }
  return results.first(count);
}

std::optional<Node> RemoteOwnerOf(const ResultStore& store, std::string_view key) {
  if (store.peers == nullptr || !store.options().enabled) return std::nullopt;
  return store.peers->RemoteOwnerOf(key.substr(0, key.size() - 1));  // without its mode
}

// Asks the owner for results. It leaves out those that an invalidation on this node has made stale.
Status AskOwner(ResultStore& store, const Node& owner, const PeerResultQuery& query,
                const CallContext& caller, PeerResults& answer, std::vector<Stored>& found) {
  const SteadyTime asked_at = store.clock().Now();
  Status status = store.peers->Call(owner, caller, [&](Peer& peer, const CallContext& context) {
    Result<PeerResults> results = peer.FindResults(query, context);
    RETURN_IF_ERROR(results);
    answer = *std::move(results);
    return Unpack(store, query.key, answer, asked_at, found);
  });
  std::erase_if(found, [&](const Stored& stored) {
    return !status.ok() || store.IsStale(query.key, *stored);
  });
  return status;
}

Status CheckKey(std::string_view key, bool has_partitions) {
  if (IsEncodedKey(key, has_partitions ? ResultMode::kPartitions : ResultMode::kWhole)) return {};
  return InvalidArgument("that is not the key of such a result");
}

}  // namespace

Stored FindWhole(ResultStore& store, const std::string& key,
                 std::optional<std::span<const Dependency>> current, const CallContext& caller,
                 MissReason& reason) {
  const std::optional<Node> owner = RemoteOwnerOf(store, key);
  if (!owner) return store.FindWhole(key, reason);
  PeerResultQuery query{key};
  if (current) query.dependencies.emplace(current->begin(), current->end());
  PeerResults answer;
  std::vector<Stored> found;
  const Status status = AskOwner(store, *owner, query, caller, answer, found);
  if (found.size() == 1 && !found[0]->partition) return found[0];

  reason = answer.pieces.empty() ? MissReason::kUnknownQuery : MissReason::kCleared;
  if (!status.ok()) reason = MissReason::kUnreachable;
  if (!status.ok() || !current || answer.dependencies.empty()) return nullptr;
  auto dependencies = std::make_shared<const DependencySet>(answer.dependencies);
  if (dependencies->DifferenceFrom(*current) == nullptr) return nullptr;
  return std::make_shared<const StoredResult>(StoredResult{nullptr, std::move(dependencies)});
}

std::vector<Stored> FindPieces(ResultStore& store, const std::string& key,
                               std::span<const Dependency> partitions,
                               const DependencySet& others) {
  const std::optional<Node> owner = partitions.empty() ? std::nullopt : RemoteOwnerOf(store, key);
  if (!owner) return store.FindPieces(key, partitions);
  const PeerResultQuery query{key,
                              std::vector(others.items().begin(), others.items().end()),
                              {partitions.begin(), partitions.end()}};
  PeerResults answer;
  std::vector<Stored> found;
  static_cast<void>(AskOwner(store, *owner, query, {}, answer, found));  // an error is a miss

  HashMap<std::pair<std::string_view, std::string_view>, Stored> by_name;
  for (const Stored& piece : found) {
    if (piece->partition) by_name[{piece->partition->table, piece->partition->partition}] = piece;
  }
  std::vector<Stored> pieces;
  pieces.reserve(partitions.size());
  for (const Dependency& partition : partitions)
    pieces.push_back(by_name[{partition.table, partition.partition}]);
  return pieces;
}

Status PutResults(ResultStore& store, const std::string& key, std::span<const Stored> results,
                  const CallContext& caller) {
  const std::optional<Node> owner = RemoteOwnerOf(store, key);
  if (!owner) return store.Put(key, results);
  Status first_refusal;
  const auto refuse = [&](Status refusal, size_t count) {
    for (size_t i = 0; i < count && !refusal.ok(); ++i) refusal = store.Refuse(std::move(refusal));
    if (first_refusal.ok()) first_refusal = std::move(refusal);
  };
  std::vector<Stored> kept;
  std::ranges::copy_if(results, std::back_inserter(kept),
                       [&](const Stored& stored) { return !store.IsStale(key, *stored); });
  if (kept.size() < results.size()) refuse(InvalidatedMeanwhile(), results.size() - kept.size());
  if (const size_t count = std::erase_if(kept, std::not_fn(CanTravel)); count > 0) {
    refuse({StatusCode::kTooLarge,
            Concat("a result for another node has at most ", kMaxSharedBytes, " bytes")},
           count);
  }
  for (std::span<const Stored> rest = kept; !rest.empty();) {
    const std::span<const Stored> batch = FirstBatchOf(rest);
    rest = rest.subspan(batch.size());
    const PeerResults packed = Pack(key, batch, store.clock().Now());
    refuse(store.peers->Call(*owner, caller,
                             [&](Peer& peer, const CallContext& context) {
                               return peer.StoreResults(key, packed, context);
                             }),
           batch.size());
  }
  return first_refusal;
}

Result<PeerResults> ServeFind(ResultStore& store, const PeerResultQuery& query) {
  RETURN_IF_ERROR(CheckKey(query.key, !query.partitions.empty()));
  if (!store.options().enabled) return PeerResults();
  const auto is_current = [&](const Stored& stored) {
    return !query.dependencies ||
           stored->dependencies->DifferenceFrom(*query.dependencies) == nullptr;
  };
  std::vector<Stored> valid;
  if (query.partitions.empty()) {
    MissReason unused = MissReason::kNone;
    const Stored whole = store.FindWhole(query.key, unused);
    if (whole && !is_current(whole))
      return PeerResults{
          {whole->dependencies->items().begin(), whole->dependencies->items().end()}};
    if (whole) valid.push_back(whole);
  } else if (query.dependencies) {
    const std::vector<Stored> pieces = store.FindPieces(query.key, query.partitions);
    for (size_t i = 0; i < pieces.size(); ++i) {
      const Stored& piece = pieces[i];
      if (!piece || !piece->partition || !SameDependency(*piece->partition, query.partitions[i]))
        continue;
      if ((!valid.empty() && piece->dependencies == valid.back()->dependencies) ||
          is_current(piece))
        valid.push_back(piece);
    }
  }
  std::erase_if(valid, std::not_fn(CanTravel));
  return Pack(query.key, FirstBatchOf(valid), store.clock().Now());
}

// The sender has already checked that the data had settled.
Status ServeStore(ResultStore& store, const std::string& key, const PeerResults& results,
                  std::chrono::milliseconds longest_transit) {
  const ResultCacheOptions limits = store.options();
  for (const PeerResults::Piece& piece : results.pieces) {
    RETURN_IF_ERROR(CheckKey(key, piece.partition.has_value()));
    RETURN_IF_ERROR(CheckMode(limits, {true, true},
                              piece.partition ? ResultMode::kPartitions : ResultMode::kWhole));
    if (piece.result)
      RETURN_IF_ERROR(CheckSize(limits, piece.result->row_count, piece.result->bytes.size()));
    if (FindUnversioned(results.dependencies) ||
        (piece.partition && !piece.partition->version.known()))
      return {StatusCode::kUnversioned, "it depends on something with no version"};
  }
  std::vector<Stored> stored;
  RETURN_IF_ERROR(Unpack(store, key, results, store.clock().Now() - longest_transit, stored));
  return store.Put(key, stored);
}

}  // namespace datacache::internal
