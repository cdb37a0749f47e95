#include "result/partition_plan.h"

#include "base/access.h"
#include "base/hash_table.h"
#include "base/text.h"
#include "result/admission.h"
#include "result/pending_result.h"
#include "result/result_routing.h"

namespace datacache {
namespace internal {

struct PendingPieces {
  std::shared_ptr<ResultStore> store;
  std::string key;
  ResultCacheOptions limits;
  Moment begun;
  uint32_t begun_at_unix_seconds = 0;
  Status refusal;  // if it is an error, every piece is refused with it
  std::vector<Dependency> partitions;
  std::shared_ptr<const DependencySet> others;
  decltype(ResultOptions::recheck) recheck;
  std::vector<std::shared_ptr<const QueryResult>> pieces;
  std::vector<ResultStore::Stored> accepted;
};

namespace {

// Fills in the cached pieces that are still valid, and returns how many there are.
uint64_t TakeCachedPieces(PendingPieces& plan) {
  const std::vector<ResultStore::Stored> found =
      FindPieces(*plan.store, plan.key, plan.partitions, *plan.others);
  HashMap<const DependencySet*, bool> is_same;  // most pieces share one set
  uint64_t hit_count = 0;
  for (size_t i = 0; i < found.size(); ++i) {
    const StoredResult* const stored = found[i].get();
    if (stored == nullptr || !stored->partition ||
        !SameDependency(*stored->partition, plan.partitions[i]))
      continue;
    const auto [same, is_new] = is_same.try_emplace(stored->dependencies.get());
    if (is_new)
      same->second = stored->dependencies->DifferenceFrom(plan.others->items()) == nullptr;
    if (!same->second) continue;
    plan.others = stored->dependencies;  // so that the new pieces share it too
    plan.pieces[i] = stored->result;
    ++hit_count;
  }
  return hit_count;
}

// Runs the host's recheck, and keeps only the pieces whose partition and other dependencies are
// unchanged.
Status DropChangedPieces(PendingPieces& plan, std::vector<ResultStore::Stored>& pieces) {
  const Result<std::vector<Dependency>> listed = plan.recheck();
  Status refusal = listed.status();
  const DependencySet now(listed.ok() ? std::span(*listed) : std::span<const Dependency>());
  for (const Dependency& other : plan.others->items()) {
    if (refusal.ok() && !now.Contains(other)) refusal = ChangedMeanwhile(other);
  }
  // A partition that has been added to a joined table changes every piece too.
  const DependencySet split(plan.partitions);
  HashSet<std::string_view> split_tables;
  for (const Dependency& partition : plan.partitions) split_tables.insert(partition.table);
  for (const Dependency& other : plan.others->items()) {
    if (!other.partition.empty()) split_tables.erase(other.table);  // it is joined with itself
  }
  for (const Dependency& current : now.items()) {
    if (refusal.ok() && !split_tables.contains(current.table) && !plan.others->Contains(current) &&
        !split.Contains(current))
      refusal = ChangedMeanwhile(current);
  }
  const bool all_changed = !refusal.ok();
  const size_t dropped_count = std::erase_if(pieces, [&](const ResultStore::Stored& piece) {
    if (all_changed || !piece->partition) return true;
    if (now.Contains(*piece->partition)) return false;
    refusal = ChangedMeanwhile(*piece->partition);
    return true;
  });
  for (size_t i = 0; i < dropped_count; ++i) refusal = plan.store->Refuse(std::move(refusal));
  return refusal;
}

}  // namespace

PartitionPlan NewPartitionPlan(const std::shared_ptr<ResultStore>& store, const QueryKey& key,
                               std::span<const Dependency> partitions,
                               std::span<const Dependency> others, const ResultOptions& options) {
  auto plan = std::make_unique<PendingPieces>();
  plan->store = store;
  plan->key = EncodeKey(ResultMode::kPartitions, key);
  plan->limits = store->options();
  plan->begun = store->Begin();
  plan->begun_at_unix_seconds = store->clock().UnixSeconds();
  plan->partitions.assign(partitions.begin(), partitions.end());
  plan->others = std::make_shared<DependencySet>(others);
  plan->recheck = options.recheck;
  plan->pieces.resize(partitions.size());

  const bool is_versioned = !FindUnversioned(partitions) && !FindUnversioned(others);
  ResultCounts counts{.query_count = 1, .versioned_query_count = is_versioned ? 1U : 0U};
  plan->refusal = CheckMode(plan->limits, options, ResultMode::kPartitions);
  if (plan->refusal.ok()) {
    counts.plan_count = 1;
    counts.piece_lookup_count = partitions.size();
    counts.piece_hit_count = TakeCachedPieces(*plan);
    counts.plan_hit_count = counts.piece_hit_count > 0 ? 1 : 0;
    plan->refusal = CheckSettled(plan->limits, others, plan->begun_at_unix_seconds);
  }
  store->Count(counts);
  return Access::Make<PartitionPlan>(std::move(plan));
}

}  // namespace internal

PartitionPlan::PartitionPlan(std::unique_ptr<internal::PendingPieces> impl)
    : impl_(std::move(impl)) {}
PartitionPlan::PartitionPlan(PartitionPlan&&) noexcept = default;
PartitionPlan& PartitionPlan::operator=(PartitionPlan&&) noexcept = default;
PartitionPlan::~PartitionPlan() = default;

std::span<const std::shared_ptr<const QueryResult>> PartitionPlan::pieces() const {
  return impl_->pieces;
}

std::vector<PartitionPlan::Range> PartitionPlan::missing() const {
  std::vector<Range> ranges;
  for (size_t i = 0; i < impl_->pieces.size(); ++i) {
    if (impl_->pieces[i]) continue;
    if (ranges.empty() || ranges.back().end != i) ranges.push_back({i, i});
    ++ranges.back().end;
  }
  return ranges;
}

Status PartitionPlan::Put(size_t index, QueryResult piece) {
  internal::PendingPieces& plan = *impl_;
  if (index >= plan.pieces.size() || plan.pieces[index]) {
    return internal::InvalidArgument("piece ", index, " of ", plan.pieces.size(),
                                     " is not one that is missing");
  }
  const Dependency& partition = plan.partitions[index];
  Status refusal = plan.refusal;
  if (refusal.ok())
    refusal = internal::CheckSettled(plan.limits, {&partition, 1}, plan.begun_at_unix_seconds);
  if (refusal.ok()) refusal = internal::CheckSize(plan.limits, piece.row_count, piece.bytes.size());
  plan.pieces[index] = internal::ShareResult(std::move(piece));
  if (!refusal.ok()) return plan.store->Refuse(std::move(refusal));
  plan.accepted.push_back(std::make_shared<const internal::StoredResult>(
      internal::StoredResult{plan.pieces[index], plan.others, partition, {}, plan.begun}));
  return {};
}

Status PartitionPlan::Commit() {
  std::vector<internal::ResultStore::Stored> pieces = std::exchange(impl_->accepted, {});
  if (pieces.empty()) return {};
  Status rechecked = impl_->recheck ? internal::DropChangedPieces(*impl_, pieces) : Status();
  Status stored = PutResults(*impl_->store, impl_->key, pieces);
  return rechecked.ok() ? stored : rechecked;
}

}  // namespace datacache
