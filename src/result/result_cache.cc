#include "datacache/result_cache.h"

#include <array>

#include "base/access.h"
#include "base/byte_codec.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "result/admission.h"
#include "result/partition_plan.h"
#include "result/pending_result.h"
#include "result/result_routing.h"

namespace datacache {
namespace {

using internal::CheckMode;
using internal::EncodeKey;
using internal::FindUnversioned;
using internal::MissFor;
using internal::ResultStore;
using internal::StoredResult;
using SharedResult = std::shared_ptr<const QueryResult>;

// Returns why the query may not use whole results, or kNone if it may.
MissReason ReasonNotToLook(const ResultStore& store, const ResultOptions& options) {
  const Status allowed = CheckMode(store.options(), options, ResultMode::kWhole);
  if (allowed.ok()) return MissReason::kNone;
  return allowed.code() == StatusCode::kDisabled ? MissReason::kDisabled
                                                 : MissReason::kNonDeterministic;
}

ResultLookup FindValid(ResultStore& store, const std::string& key,
                       std::span<const Dependency> current, const CallContext& context) {
  MissReason reason = MissReason::kNone;
  const ResultStore::Stored stored = FindWhole(store, key, current, context, reason);
  if (!stored) return {.reason = reason};
  const Dependency* const changed = stored->dependencies->DifferenceFrom(current);
  return changed != nullptr ? MissFor(MissReason::kChanged, *changed)
                            : ResultLookup{stored->result};
}

ResultLookup LookUpAndCount(ResultStore& store, const QueryKey& key,
                            std::span<const Dependency> current, const CallContext& context,
                            const ResultOptions& options) {
  ResultLookup lookup{.reason = ReasonNotToLook(store, options)};
  const bool may_look = lookup.reason == MissReason::kNone;
  if (may_look) lookup = FindValid(store, EncodeKey(ResultMode::kWhole, key), current, context);
  // Nothing is stored under an unknown version, so a hit needs no such check.
  const Dependency* const unversioned = lookup.result ? nullptr : FindUnversioned(current);
  if (may_look && unversioned != nullptr) lookup = MissFor(MissReason::kUnversioned, *unversioned);
  store.Count({.query_count = 1,
               .versioned_query_count = unversioned == nullptr ? 1U : 0U,
               .whole_lookup_count = may_look && unversioned == nullptr ? 1U : 0U,
               .whole_hit_count = lookup.result ? 1U : 0U});
  return lookup;
}

}  // namespace

Result<std::unique_ptr<ResultCache>> ResultCache::Open(ResultCacheOptions options) {
  auto store = ResultStore::Open(options, std::make_shared<internal::Clock>());
  RETURN_IF_ERROR(store);
  return internal::Access::MakeUnique<ResultCache>(*std::move(store));
}

ResultCache::ResultCache(std::shared_ptr<ResultStore> impl) : impl_(std::move(impl)) {}

ResultCache::~ResultCache() { internal::CloseOrAbandon(impl_); }

ResultMode ResultCache::ChooseMode(std::span<const Dependency> partitions,
                                   std::span<const Dependency> others,
                                   const ResultOptions& options) {
  const ResultCacheOptions limits = impl_->options();
  const auto is_settled =
      [&, now = impl_->clock().UnixSeconds()](std::span<const Dependency> dependencies) {
        return internal::CheckSettled(limits, dependencies, now).ok();
      };
  if (is_settled(others)) {
    if (CheckMode(limits, options, ResultMode::kWhole).ok() && is_settled(partitions))
      return ResultMode::kWhole;
    if (CheckMode(limits, options, ResultMode::kPartitions).ok() && !partitions.empty())
      return ResultMode::kPartitions;
  }
  // A query that gets a mode is counted by its lookup. This query will have no lookup.
  const bool is_versioned = !FindUnversioned(partitions) && !FindUnversioned(others);
  impl_->Count({.query_count = 1, .versioned_query_count = is_versioned ? 1U : 0U});
  return ResultMode::kNone;
}

ResultLookup ResultCache::Lookup(const QueryKey& key, std::span<const Dependency> current,
                                 const ResultOptions& options) {
  return LookUpAndCount(*impl_, key, current, {}, options);
}

ResultLookup ResultCache::LookupUnplanned(const QueryKey& key, const Describe& describe,
                                          const ResultOptions& options) {
  MissReason reason = describe ? ReasonNotToLook(*impl_, options) : MissReason::kUnversioned;
  if (reason != MissReason::kNone) return {.reason = reason};
  const ResultStore::Stored stored =
      FindWhole(*impl_, EncodeKey(ResultMode::kWhole, key), std::nullopt, {}, reason);
  if (!stored) return {.reason = reason};
  ResultLookup lookup = stored->CheckAgainst(describe);
  if (lookup.reason != MissReason::kNone) return lookup;  // counted by the lookup after planning
  impl_->Count({.query_count = 1,
                .versioned_query_count = 1,
                .whole_lookup_count = 1,
                .whole_hit_count = 1});
  return {stored->result};
}

Status ResultCache::Insert(const QueryKey& key, std::span<const Dependency> read,
                           QueryResult result, const ResultOptions& options) {
  return internal::PendingResult(impl_, EncodeKey(ResultMode::kWhole, key), read, options)
      .Commit(internal::ShareResult(std::move(result)));
}

ResultWriter ResultCache::BeginInsert(const QueryKey& key, std::span<const Dependency> read,
                                      const ResultOptions& options) {
  return internal::Access::Make<ResultWriter>(std::make_unique<internal::PendingResult>(
      impl_, EncodeKey(ResultMode::kWhole, key), read, options));
}

Result<SharedResult> ResultCache::GetOrCompute(const QueryKey& key,
                                               std::span<const Dependency> current,
                                               const std::function<Result<QueryResult>()>& compute,
                                               const CallContext& context,
                                               const ResultOptions& options) {
  // The host planned its query before this call, so the query begins now, however long the call
  // waits.
  const internal::Moment begun = impl_->Begin();
  const ResultLookup lookup = LookUpAndCount(*impl_, key, current, context, options);
  if (lookup.result) return lookup.result;
  if (!compute) return internal::InvalidArgument("GetOrCompute needs a function to compute with");
  const std::string encoded_key = EncodeKey(ResultMode::kWhole, key);

  SharedResult own;  // this caller's own result, even if it may not be shared
  const auto compute_and_store = [&]() -> Result<SharedResult> {
    RETURN_IF_ERROR(context.Check());
    internal::PendingResult pending(impl_, encoded_key, current, options, begun);
    Result<QueryResult> computed = impl_->compute_latency.Time(compute);
    RETURN_IF_ERROR(computed);
    own = internal::ShareResult(*std::move(computed));
    const Status rechecked = pending.Recheck();
    pending.Refuse(rechecked);
    static_cast<void>(pending.Commit(own, context));  // a refusal is counted
    RETURN_IF_ERROR(rechecked);
    return own;
  };

  const auto run = [&]() -> Result<SharedResult> {
    if (lookup.reason == MissReason::kUnversioned ||
        lookup.reason == MissReason::kNonDeterministic || lookup.reason == MissReason::kDisabled) {
      return compute_and_store();
    }
    // Calls from before and after an invalidation that covers them must not share a computation.
    const StoredResult wanted{nullptr, std::make_shared<internal::DependencySet>(current)};
    const internal::Moment last_invalidation = impl_->LastInvalidationOf(encoded_key, wanted);
    if (begun.IsBefore(last_invalidation)) return compute_and_store();
    std::string flight = std::to_string(last_invalidation.sequence) + ":";
    internal::AppendLongText(flight, encoded_key);
    flight += wanted.dependencies->Encode();
    return impl_->computations.Run(flight, context, [&]() -> Result<SharedResult> {
      if (lookup.reason == MissReason::kUnreachable) return compute_and_store();
      if (SharedResult just_stored = FindValid(*impl_, encoded_key, current, context).result)
        return just_stored;
      return compute_and_store();
    });
  };
  const Result<SharedResult> result = run();
  return own ? own : result;
}

PartitionPlan ResultCache::PlanPartitions(const QueryKey& key,
                                          std::span<const Dependency> partitions,
                                          std::span<const Dependency> others,
                                          const ResultOptions& options) {
  return internal::NewPartitionPlan(impl_, key, partitions, others, options);
}

void ResultCache::InvalidateQuery(const QueryKey& key) {
  impl_->Invalidate(std::array{internal::TagOfQuery(EncodeKey(ResultMode::kWhole, key))});
}

void ResultCache::InvalidateTable(std::string_view table) { InvalidatePartition(table, {}); }

void ResultCache::InvalidatePartition(std::string_view table, std::string_view partition) {
  impl_->Invalidate(internal::TagsCoveredWithPartition(table, partition));
}

void ResultCache::InvalidateUser(std::string_view user) {
  impl_->Invalidate(std::array{internal::TagOfUser(user)});
}

void ResultCache::Clear() { impl_->Invalidate(std::array{internal::TagOfEverything()}); }

Status ResultCache::SetOptions(const ResultCacheOptions& options) {
  return impl_->SetOptions(options);
}

ResultCacheOptions ResultCache::options() const { return impl_->options(); }

ResultCacheStats ResultCache::stats() const { return impl_->stats(); }

}  // namespace datacache
