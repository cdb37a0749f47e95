#include <algorithm>
#include <iomanip>
#include <iostream>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/input.h"
#include "cli/output.h"
#include "cli/trace_file.h"
#include "datacache/settings.h"
#include "datacache/tools.h"
#include "settings/setting_values.h"

namespace datacache::cli {
namespace {

constexpr uint64_t kMaxTraceBytes = uint64_t{2} << 30;

struct ReplayPlan {
  uint64_t block_bytes = 0;
  std::vector<std::pair<std::string, EvictionPolicy>> policies;
  std::vector<internal::SizeOrPercent> sizes;  // `bytes` holds a number of blocks here
};

Result<ReplayPlan> PlanOf(const ReplayArguments& arguments) {
  ReplayPlan plan;
  const Result<uint64_t> block_bytes = ParseSize(arguments.block_size);
  if (!block_bytes.ok() || *block_bytes == 0)
    return internal::InvalidArgument("--block-size is ", arguments.block_size,
                                     "; it must be a size such as 256K");
  plan.block_bytes = *block_bytes;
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
    if (size->bytes && has_unit) size->bytes = size->Of(0) / plan.block_bytes;
    plan.sizes.push_back(*size);
  }
  return plan;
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
              << std::setw(12) << capacity << std::setw(12)
              << ReadableBytes(capacity * plan.block_bytes) << std::fixed << std::setprecision(1);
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
  const Result<Trace> trace = ParseTrace(*text, plan->block_bytes);
  if (!trace.ok())
    return Fail(internal::InvalidArgument(arguments.trace_file, ": ", trace.status().message()),
                as_json);
  for (const std::string& note : trace->notes)
    PrintRemark(internal::Concat(arguments.trace_file, ": ", note));

  const uint64_t distinct_count = DistinctCount(trace->keys);
  Json result = {{"request_count", trace->keys.size()},
                 {"distinct_count", distinct_count},
                 {"sizes", Json::array()}};
  for (const internal::SizeOrPercent& size : plan->sizes) {
    const uint64_t capacity = size.Of(distinct_count);
    Json& row = result["sizes"].emplace_back(Json{{"capacity_blocks", capacity}});
    for (const auto& [name, policy] : plan->policies)
      row["hit_counts"][name] = CountHits(trace->keys, policy, capacity);
  }
  if (as_json) {
    PrintJson(result);
  } else {
    PrintTable(result, *plan);
  }
  return kExitOk;
}

}  // namespace datacache::cli
