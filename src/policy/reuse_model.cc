#include "policy/reuse_model.h"

#include <algorithm>
#include <span>

namespace datacache::internal {
namespace {

constexpr double kLifetimeTicks = 512;  // of a count

// A reuse that comes sooner than this says nothing about whether the workload is finding new keys.
constexpr uint64_t kPromptReuseTicks = 16;

// These give the reuses per tick to expect where nothing has been counted, once they are divided by
// the age. The last two are scaled by how new the workload is; see ReuseRatesIn.
constexpr double kPriorRate = 0.5;
constexpr double kNewLoopRate = 8;
constexpr double kHotSetRate = 0.75;

// How many reuses a broader estimate is worth, beside those that were counted for a narrower one.
constexpr double kWeightOfPrior = 0.5;
constexpr double kWeightOfAllClasses = 2;
constexpr double kWeightOfInterval = 1;

// The first age of each band, and the end of the last.
constexpr auto kBandStarts = [] {
  std::array<uint32_t, 35> starts{};
  for (size_t i = 1; i < starts.size(); ++i)
    starts[i] = std::max(starts[i - 1] + 1, (starts[i - 1] * 126 + 50) / 100);
  return starts;
}();

constexpr auto kBandOfAge = [] {
  std::array<uint8_t, kBandStarts.back()> bands{};
  for (uint8_t band = 0; band + 1U < kBandStarts.size(); ++band)
    std::fill(bands.begin() + kBandStarts[band], bands.begin() + kBandStarts[band + 1U], band);
  return bands;
}();

size_t BandOf(uint64_t age_ticks) {
  return kBandOfAge[std::min<uint64_t>(age_ticks, kBandOfAge.size() - 1)];
}

// What to expect of keeping a key through a run of bands.
struct Stay {
  double hits = 0;  // the chance that it is used
  double ticks = 0;

  bool IsDenserThan(const Stay& other) const { return hits * other.ticks > other.hits * ticks; }
};

}  // namespace

void ReuseModel::CountReuse(uint64_t age_ticks, size_t key_class) {
  Tally& tally = tallies_[BandOf(age_ticks)][key_class];
  ++tally.reuses;
  ++tally.ticks;
  if (age_ticks >= kPromptReuseTicks) ++known_count_;
}

void ReuseModel::CountIdle(uint64_t age_ticks, const ByClass<uint32_t>& counts) {
  ByClass<Tally>& tallies = tallies_[BandOf(age_ticks)];
  for (size_t i = 0; i < counts.size(); ++i) tallies[i].ticks += counts[i];
}

void ReuseModel::Fade(uint64_t ticks) {
  // The small addend keeps a count from sinking to where floating point is slow.
  const auto fade = [kept = 1 - static_cast<double>(ticks) / kLifetimeTicks](double& count) {
    count = count * kept + 1e-30;
  };
  for (ByClass<Tally>& tallies : tallies_) {
    for (Tally& tally : tallies) {
      fade(tally.reuses);
      fade(tally.ticks);
    }
  }
  fade(known_count_);
  fade(unknown_count_);
}

// Returns the reuses per tick of each class. A class with few counts leans on the classes with its
// interval, those lean on all classes, and those on a prior.
//
// While most keys are unknown, the counts cannot tell a scan from the first round of a loop. The
// prior then expects reuse at the ages that no key has reached yet, which keeps the start of a
// loop. Keys with three uses or more get a bonus too, which keeps a hot set through a scan.
ReuseModel::ByClass<double> ReuseModel::ReuseRatesIn(size_t band) const {
  const std::span<const Tally> tallies = tallies_[band];
  const auto estimate = [](std::span<const Tally> counted, double broader_rate, double weight) {
    Tally sum{weight, weight / broader_rate};
    for (const Tally& tally : counted) sum = {sum.reuses + tally.reuses, sum.ticks + tally.ticks};
    return sum.reuses / sum.ticks;
  };
  const double unknown_share = unknown_count_ / (unknown_count_ + known_count_ + 1);
  const double newness = unknown_share * unknown_share;
  const double age = kBandStarts[band] + 1;
  const double of_all =
      estimate(tallies, (kPriorRate + kNewLoopRate * newness) / age, kWeightOfPrior);

  ByClass<double> rates{};
  for (size_t first = 0; first < rates.size();) {
    const auto group = tallies.subspan(first, first == 0 ? 1 : UseProfile::kFrequencyLevels);
    const double of_interval = estimate(group, of_all, kWeightOfAllClasses);
    for (size_t level = 0; level < group.size(); ++level) {
      rates[first + level] = estimate(group.subspan(level, 1), of_interval, kWeightOfInterval) +
                             (level > 0 ? kHotSetRate * newness / age : 0);
    }
    first += group.size();
  }
  return rates;
}

// A key's density is that of its best stay, which is known as the Gittins index. The best stay from
// a band takes in the stays after it for as long as they are denser.
void ReuseModel::Learn() {
  static_assert(kBandStarts.size() == kBandCount + 1);
  // Each rate is replaced by its density below.
  for (size_t band = 0; band < kBandCount; ++band) densities_[band] = ReuseRatesIn(band);
  for (size_t key_class = 0; key_class < UseProfile::kClassCount; ++key_class) {
    // The best stays that follow each other after this band, with the nearest last.
    std::array<Stay, kBandCount> later;
    size_t later_count = 0;
    for (size_t band = kBandCount; band-- > 0;) {
      double& density = densities_[band][key_class];
      const double width = kBandStarts[band + 1] - kBandStarts[band];
      const double ticks = width / (1 + density * width);
      Stay stay{density * ticks, ticks};
      while (later_count > 0 && later[later_count - 1].IsDenserThan(stay)) {
        const Stay& next = later[--later_count];
        const double unused = 1 - stay.hits;
        stay = {stay.hits + unused * next.hits, stay.ticks + unused * next.ticks};
      }
      later[later_count++] = stay;
      density = stay.hits / stay.ticks;
    }
  }
}

const ReuseModel::ByClass<double>& ReuseModel::DensitiesAt(uint64_t age_ticks) const {
  return densities_[BandOf(age_ticks)];
}

}  // namespace datacache::internal
