#include "block/membership/shared_settings.h"

#include "base/text.h"
#include "block/protocol/wire.h"
#include "block/set/block_options.h"

namespace datacache::internal {
namespace {

struct SharedDisk {
  std::filesystem::path path;  // empty if it is the only one
  std::optional<uint64_t> capacity_bytes;
  std::optional<double> capacity_percent;
  QueueShares shares;
};

struct SharedSettings {
  std::vector<SharedDisk> disks;
  EvictionPolicy policy;
  uint32_t protected_percent;
  uint32_t max_file_count;
  uint32_t max_inline_count;
  AutoQuotaOptions auto_quota;
  EarlyEvictionOptions early_eviction;
};

std::optional<SharedSettings> DecodeSharedSettings(std::string_view bytes) {
  Decoder in(bytes);
  auto settings = in.Next<SharedSettings>();
  return in.is_complete() ? std::optional(std::move(settings)) : std::nullopt;
}

template <typename T>
void AddDifference(std::string& text, std::string_view name, const T& in_force, const T& wanted) {
  if (Encoded(in_force) == Encoded(wanted)) return;
  text += Concat(text.empty() ? "" : ", ", "block_cache.", name);
  if constexpr (std::is_arithmetic_v<T>) {
    text += Concat(" (", in_force, ", not ", wanted, ")");
  } else if constexpr (kIsA<T, std::optional>) {
    const auto text_of = [](const T& value) { return value ? Concat(*value) : "unset"; };
    text += Concat(" (", text_of(in_force), ", not ", text_of(wanted), ")");
  }
}

}  // namespace

std::string EncodeSharedSettings(const BlockCacheOptions& options) {
  SharedSettings settings{{},
                          options.policy,
                          options.protected_percent,
                          options.max_file_count,
                          options.max_inline_count,
                          options.auto_quota,
                          options.early_eviction};
  for (const DiskOptions& disk : options.disks) {
    std::error_code ignored;
    settings.disks.push_back({options.disks.size() > 1 ? absolute(disk.path, ignored) : "",
                              disk.capacity_bytes, disk.capacity_percent, disk.shares});
  }
  return Encoded(settings);
}

BlockCacheOptions WithSharedSettings(const BlockCacheOptions& options, std::string_view settings,
                                     Adopting adopting) {
  const std::optional<SharedSettings> shared = DecodeSharedSettings(settings);
  if (!shared || shared->disks.size() != options.disks.size()) return options;
  BlockCacheOptions adopted = options;
  for (size_t i = 0; i < adopted.disks.size(); ++i) {
    adopted.disks[i].capacity_bytes = shared->disks[i].capacity_bytes;
    adopted.disks[i].capacity_percent = shared->disks[i].capacity_percent;
    if (adopting == Adopting::kAll) adopted.disks[i].shares = shared->disks[i].shares;
  }
  adopted.auto_quota = shared->auto_quota;
  adopted.early_eviction = shared->early_eviction;
  if (adopting == Adopting::kAll) {
    adopted.policy = shared->policy;
    adopted.protected_percent = shared->protected_percent;
    adopted.max_file_count = shared->max_file_count;
    adopted.max_inline_count = shared->max_inline_count;
  }
  return Validate(adopted).ok() ? adopted : options;
}

std::vector<std::filesystem::path> SharedPathsIn(std::string_view settings) {
  std::vector<std::filesystem::path> paths;
  if (const auto shared = DecodeSharedSettings(settings); shared && shared->disks.size() > 1) {
    for (const SharedDisk& disk : shared->disks) paths.push_back(disk.path);
  }
  return paths;
}

std::string DescribeDifferences(const BlockCacheOptions& in_force,
                                const BlockCacheOptions& wanted) {
  std::string text;
  for (size_t i = 0; i < wanted.disks.size(); ++i) {
    const std::string disk = Concat("disks[", i, "].");
    const DiskOptions& theirs = in_force.disks[i];
    const DiskOptions& ours = wanted.disks[i];
    AddDifference(text, disk + "capacity_bytes", theirs.capacity_bytes, ours.capacity_bytes);
    AddDifference(text, disk + "capacity_percent", theirs.capacity_percent, ours.capacity_percent);
    AddDifference(text, disk + "shares", theirs.shares, ours.shares);
  }
  AddDifference(text, "block_size_bytes", in_force.block_size_bytes, wanted.block_size_bytes);
  AddDifference(text, "policy", in_force.policy, wanted.policy);
  AddDifference(text, "protected_percent", in_force.protected_percent, wanted.protected_percent);
  AddDifference(text, "max_file_count", in_force.max_file_count, wanted.max_file_count);
  AddDifference(text, "max_inline_count", in_force.max_inline_count, wanted.max_inline_count);
  AddDifference(text, "start_empty", in_force.start_empty, wanted.start_empty);
  AddDifference(text, "auto_quota", in_force.auto_quota, wanted.auto_quota);
  AddDifference(text, "early_eviction", in_force.early_eviction, wanted.early_eviction);
  return text;
}

}  // namespace datacache::internal
