#include "datacache/data_cache.h"
#include "stores/store.h"
#include "support/cache_fixture.h"
#include "support/suite.h"
#include "support/temp_dir.h"

namespace datacache::bench {
namespace {

class GoneSource final : public Source {
 public:
  Status ReadAt(uint64_t /*offset*/, std::span<std::byte> /*out*/,
                const CallContext& /*context*/) override {
    return {StatusCode::kIoError, "a warm read went to the source"};
  }
};

Options OptionsFor(const std::filesystem::path& directory, Tier tier, bool is_shared) {
  return {.block_cache = {.disks = {{.path = directory,
                                     .capacity_bytes = test::MiB(2048),
                                     .in_memory = tier == Tier::kMemoryDisk}},
                          .direct_io = tier == Tier::kDevice,
                          .multi_process = is_shared}};
}

// arguments: directory, "direct" or nothing
std::vector<double> OwnCache(const std::vector<std::string>& arguments) {
  const Tier tier = arguments.at(1) == "direct" ? Tier::kDevice : Tier::kOsCache;
  const auto cache = test::ValueOf(DataCache::Open(OptionsFor(arguments.at(0), tier, true)));
  Companion::StayReady();
}

const Suite kOwner([] { RegisterMeasurement("own_cache", OwnCache); });

class DataCacheStore final : public Store {
 public:
  // Without a `member`, the cache is not shared.
  DataCacheStore(const FileSizes& sizes, Tier tier, std::optional<Member> member, bool reopens)
      : pins_(tier == Tier::kPinned), reopens_(reopens) {
    if (member == Member::kGuest) {
      owner_.emplace("own_cache", std::vector<std::string>{directory_.path(),
                                                           tier == Tier::kDevice ? "direct" : ""});
    }
    cache_ =
        test::ValueOf(DataCache::Open(OptionsFor(directory_.path(), tier, member.has_value())));
    for (size_t i = 0; i < sizes.size(); ++i) {
      const FileId id = test::RemoteFile(i, sizes[i]).id;
      Load(id, i);
      files_.push_back(cache_->OpenFile(id, std::make_shared<GoneSource>()));
    }
    Require(cache_->Flush().ok(), "flushing datacache");
    Require(cache_->block_cache().stats().disks.at(0).direct_io == (tier == Tier::kDevice),
            "the temporary directory does not allow direct I/O; set TMPDIR");
    // The memory tier is filled by the first replay, as an engine's first run would fill it.
    BlockCacheOptions options = cache_->block_cache().options();
    options.memory_tier_bytes = UsesMemoryTier(tier) ? kMemoryTierBytes : 0;
    Require(cache_->block_cache().SetOptions(options).ok(), "giving datacache a memory tier");
  }

  void Read(size_t file, std::span<const ReadRequest> requests) override {
    if (reopens_ && std::exchange(last_file_, file) != file)
      files_[file] = cache_->OpenFile(files_[file].id(), std::make_shared<GoneSource>());
    if (pins_) {
      pinned_ = test::ValueOf(files_[file].ReadPinned(requests[0].offset, requests[0].out.size()));
      return;
    }
    Require(requests.size() == 1 ? files_[file].ReadAt(requests[0].offset, requests[0].out).ok()
                                 : files_[file].ReadMany(requests).ok(),
            "datacache missed");
  }

  void Deliver(std::span<const ReadRequest> requests) override {
    std::ranges::copy(pinned_.bytes(), requests[0].out.begin());
  }

 private:
  void Load(const FileId& id, uint64_t seed) {
    test::Bytes chunk(test::MiB(4));
    for (uint64_t at = 0; at < id.size_bytes; at += chunk.size()) {
      // Opened anew, so that it does not read ahead.
      CachedFile file =
          cache_->OpenFile(id, std::make_shared<test::PatternSource>(seed), {.fill = Fill::kSync});
      Require(file.ReadAt(at, chunk).ok(), "filling datacache");
    }
  }

  const bool pins_;
  const bool reopens_;
  size_t last_file_ = SIZE_MAX;
  test::TempDir directory_;
  std::optional<Companion> owner_;
  std::unique_ptr<DataCache> cache_;
  std::vector<CachedFile> files_;
  PinnedBytes pinned_;
};

}  // namespace

std::unique_ptr<Store> NewDataCacheStore(const FileSizes& sizes, Tier tier) {
  return std::make_unique<DataCacheStore>(sizes, tier, std::nullopt, false);
}

std::unique_ptr<Store> NewSharedStore(const FileSizes& sizes, Tier tier, Member member,
                                      bool reopens) {
  return std::make_unique<DataCacheStore>(sizes, tier, member, reopens);
}

}  // namespace datacache::bench
