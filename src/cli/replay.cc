#include <algorithm>
#include <iomanip>
#include <iostream>
#include <map>

#include "base/text.h"
#include "block/format/budget.h"
#include "cli/commands.h"
#include "cli/input.h"
#include "cli/output.h"
#include "cli/trace_file.h"
#include "datacache/settings.h"
#include "policy/simulated_cache.h"
#include "settings/setting_values.h"

namespace datacache::cli {
namespace {

constexpr uint64_t kMaxTraceBytes = uint64_t{2} << 30;

struct CacheSize {
  internal::SizeOrPercent blocks;  // `bytes` holds a number of blocks here
  uint64_t quota_bytes = 0;        // if it was given with a unit
};

struct ReplayPlan {
  SplitOptions split;
  std::vector<std::pair<std::string, EvictionPolicy>> policies;
  std::vector<CacheSize> sizes;
};

Result<ReplayPlan> PlanOf(const ReplayArguments& arguments) {
  ReplayPlan plan;
  const Result<uint64_t> block_bytes = ParseSize(arguments.block_size);
  if (!block_bytes.ok() || *block_bytes == 0)
    return internal::InvalidArgument("--block-size is ", arguments.block_size,
                                     "; it must be a size such as 256K");
  const Result<uint64_t> read_ahead_bytes = ParseSize(arguments.read_ahead);
  if (!read_ahead_bytes.ok())
    return internal::InvalidArgument("--read-ahead is ", arguments.read_ahead,
                                     "; it must be a size such as 8M, or 0");
  plan.split = {*block_bytes, *read_ahead_bytes};
  const std::map<std::string, EvictionPolicy> known = {{"lru", EvictionPolicy::kLru},
                                                       {"slru", EvictionPolicy::kSlru},
                                                       {"auto", EvictionPolicy::kAuto}};
  for (const std::string& name : arguments.policies) {
    const auto found = known.find(internal::AsciiLower(name));
    if (found == known.end())
      return internal::InvalidArgument("--policies has ", name, "; each must be lru, slru or auto");
    plan.policies.emplace_back(*found);
  }
  for (const std::string& text : arguments.sizes) {
    Result<internal::SizeOrPercent> size = internal::ParseSizeOrPercent(text);
    if (!size.ok())
      return internal::InvalidArgument("--sizes has ", text, ": ", size.status().message());
    const bool has_unit = text.find_first_not_of("0123456789") != std::string::npos;
    const uint64_t quota_bytes = size->bytes && has_unit ? size->Of(0) : 0;
    if (quota_bytes > 0) size->bytes = quota_bytes / plan.split.block_bytes;
    plan.sizes.push_back({*size, quota_bytes});
  }
  return plan;
}

// The keys that the trace itself asks for.
std::vector<uint64_t> RequestedKeys(const Trace& trace) {
  std::vector<uint64_t> keys;
  for (const BlockRequest& request : trace.requests) {
    if (!request.is_prefetch) keys.push_back(request.key);
  }
  return keys;
}

// The weight of the blocks that fit. A part of a disk's quota goes to its metadata.
uint64_t RoomIn(const CacheSize& size, uint64_t distinct_count, uint64_t block_bytes) {
  if (size.quota_bytes == 0 || size.quota_bytes > internal::kMaxDiskBytes ||
      block_bytes < internal::kMinBlockBytes || block_bytes > internal::kMaxBlockBytes) {
    return std::min(size.blocks.Of(distinct_count), UINT64_MAX / kBlockWeight) * kBlockWeight;
  }
  const internal::Budget budget =
      internal::BudgetFor(size.quota_bytes, static_cast<uint32_t>(block_bytes));
  return internal::OffsetOfUnit(budget.data_units) * kBlockWeight / block_bytes;
}

uint64_t DistinctCount(std::vector<uint64_t> keys) {
  std::sort(keys.begin(), keys.end());
  return static_cast<uint64_t>(std::unique(keys.begin(), keys.end()) - keys.begin());
}

void PrintTable(const Json& result, const ReplayPlan& plan) {
  const auto request_count = result["request_count"].get<uint64_t>();
  std::cout << request_count << " requests for " << result["distinct_count"]
            << " distinct blocks. Hits, in percent:\n"
            << std::setw(12) << "blocks" << std::setw(12) << "size";
  for (const auto& [name, policy] : plan.policies) std::cout << std::setw(8) << name;
  for (const Json& row : result["sizes"]) {
    const auto capacity = row["capacity_blocks"].get<uint64_t>();
    std::cout << "\n"
              << std::setw(12) << row["usable_blocks"].get<uint64_t>() << std::setw(12)
              << ReadableBytes(capacity * plan.split.block_bytes) << std::fixed
              << std::setprecision(1);
    for (const auto& [name, policy] : plan.policies) {
      std::cout << std::setw(8)
                << 100 * row["hit_counts"][name].get<double>() / static_cast<double>(request_count);
    }
  }
  std::cout << "\n";
}

}  // namespace

int Replay(const ReplayArguments& arguments, bool as_json) {
  const Result<ReplayPlan> plan = PlanOf(arguments);
  if (!plan.ok()) return Fail(plan.status(), as_json);
  const Result<std::string> text = ReadText(arguments.trace_file, kMaxTraceBytes);
  if (!text.ok()) return Fail(text.status(), as_json);
  const Result<Trace> trace = ParseTrace(*text, plan->split);
  if (!trace.ok())
    return Fail(internal::InvalidArgument(arguments.trace_file, ": ", trace.status().message()),
                as_json);
  for (const std::string& note : trace->notes)
    PrintRemark(internal::Concat(arguments.trace_file, ": ", note));

  std::vector<uint64_t> keys = RequestedKeys(*trace);
  const uint64_t request_count = keys.size();
  const uint64_t distinct_count = DistinctCount(std::move(keys));
  Json result = {{"request_count", request_count},
                 {"distinct_count", distinct_count},
                 {"sizes", Json::array()}};
  for (const CacheSize& size : plan->sizes) {
    const uint64_t capacity = size.blocks.Of(distinct_count);
    const uint64_t weight = RoomIn(size, distinct_count, plan->split.block_bytes);
    Json& row = result["sizes"].emplace_back(
        Json{{"capacity_blocks", capacity}, {"usable_blocks", weight / kBlockWeight}});
    for (const auto& [name, policy] : plan->policies)
      row["hit_counts"][name] = internal::SimulatedCache(policy, weight).Replay(trace->requests);
  }
  if (as_json) {
    PrintJson(result);
  } else {
    PrintTable(result, *plan);
  }
  return kExitOk;
}

}  // namespace datacache::cli
