#include "policy/size_estimator.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace datacache {
namespace internal {
namespace {

constexpr size_t kMaxSampledKeys = 16'384;

// With a small working set that is used over and over, every key would stay in the sample, and
// every read would pay for sampling. So the sample is thinned after kUsesPerKeyToThin uses per key,
// down to about kLeastSampledKeys.
constexpr size_t kLeastSampledKeys = 512;
constexpr uint64_t kUsesPerKeyToThin = 8;
constexpr double kCheapScale = 8;  // sampling one key in this many costs a read almost nothing

}  // namespace

// Between compactions the keys at most double, and each compaction leaves about kMaxSampledKeys.
void SizeEstimator::Reserve() {
  constexpr size_t kMostUses = 5 * kMaxSampledKeys / 2;
  uses_.reserve(kMostUses);
  sums_.reserve(kMostUses);
  last_use_of_.reserve(kMostUses);
}

double SizeEstimator::Scale() const { return 0x1p64 / static_cast<double>(threshold_); }

void SizeEstimator::AddBytesAt(size_t position, uint64_t bytes) {
  for (size_t i = position; i < sums_.size(); i |= i + 1) sums_[i] += bytes;
}

uint64_t SizeEstimator::BytesUpTo(size_t position) const {
  uint64_t bytes = 0;
  for (size_t end = position + 1; end > 0; end &= end - 1) bytes += sums_[end - 1];
  return bytes;
}

void SizeEstimator::OnSampledUse(uint64_t key, uint32_t size_bytes) {
  if (uses_.size() == sums_.size()) Compact();
  if (!Samples(key)) return;
  ++uses_at_this_threshold_;
  const auto position = static_cast<uint32_t>(uses_.size());
  const auto [last_use, is_first] = last_use_of_.try_emplace(key, position);
  if (is_first) {
    first_use_count_ += Scale();
  } else {
    Use& before = uses_[last_use->second];
    const uint64_t bytes_between = sampled_bytes_ - BytesUpTo(last_use->second);
    const double distance = static_cast<double>(bytes_between) * Scale() + size_bytes;
    const auto step = static_cast<size_t>(std::ceil(std::log2(distance) * kStepsPerDoubling));
    reuse_counts_[std::min(step, reuse_counts_.size() - 1)] += Scale();
    AddBytesAt(last_use->second, -uint64_t{before.size_bytes});
    sampled_bytes_ -= before.size_bytes;
    before.size_bytes = 0;
    last_use->second = position;
  }
  uses_.push_back({key, size_bytes});
  AddBytesAt(position, size_bytes);
  sampled_bytes_ += size_bytes;
}

// Keeps only each key's last use, and lowers the threshold if it is time.
void SizeEstimator::Compact() {
  size_t key_count = last_use_of_.size();
  if (Scale() < kCheapScale && key_count > 2 * kLeastSampledKeys &&
      uses_at_this_threshold_ > kUsesPerKeyToThin * key_count) {
    key_count /= 2;
  }
  key_count = std::min(key_count, kMaxSampledKeys);
  if (key_count < last_use_of_.size()) {
    threshold_ = threshold_ / last_use_of_.size() * key_count;
    uses_at_this_threshold_ = 0;
  }

  std::erase_if(uses_, [this](const Use& use) { return use.size_bytes == 0 || !Samples(use.key); });
  absl::erase_if(last_use_of_, [this](const auto& entry) { return !Samples(entry.first); });
  sums_.assign(std::max(2 * uses_.size(), kLeastSampledKeys), 0);
  uses_.reserve(sums_.size());
  sampled_bytes_ = 0;
  for (size_t i = 0; i < sums_.size(); ++i) {
    if (i < uses_.size()) {
      last_use_of_[uses_[i].key] = static_cast<uint32_t>(i);
      sums_[i] += uses_[i].size_bytes;
      sampled_bytes_ += uses_[i].size_bytes;
    }
    if (const size_t parent = i | (i + 1); parent < sums_.size()) sums_[parent] += sums_[i];
  }
}

SizeCurve SizeEstimator::Curve(uint64_t use_count) const {
  SizeCurve curve{
      .use_count = use_count,
      .distinct_bytes = static_cast<uint64_t>(static_cast<double>(sampled_bytes_) * Scale())};
  if (use_count == 0) return curve;
  double miss_count = std::accumulate(reuse_counts_.begin(), reuse_counts_.end(), first_use_count_);
  for (size_t step = 0; step + 1 < reuse_counts_.size(); ++step) {
    miss_count -= reuse_counts_[step];
    if (reuse_counts_[step] == 0 && reuse_counts_[step + 1] == 0) continue;
    const double capacity = std::exp2(static_cast<double>(step) / kStepsPerDoubling);
    curve.points.push_back({static_cast<uint64_t>(capacity),
                            std::clamp(1 - miss_count / static_cast<double>(use_count), 0.0, 1.0)});
  }
  return curve;
}

void SizeEstimator::Fade() {
  first_use_count_ /= 2;
  for (double& count : reuse_counts_) count /= 2;
}

}  // namespace internal

double SizeCurve::HitRatioAt(uint64_t capacity_bytes) const {
  const auto above = std::partition_point(points.begin(), points.end(), [&](const Point& point) {
    return point.capacity_bytes <= capacity_bytes;
  });
  if (above == points.begin()) return 0;
  const Point& below = *(above - 1);
  if (above == points.end()) return below.hit_ratio;
  const double part = static_cast<double>(capacity_bytes - below.capacity_bytes) /
                      static_cast<double>(above->capacity_bytes - below.capacity_bytes);
  return std::lerp(below.hit_ratio, above->hit_ratio, part);
}

}  // namespace datacache
