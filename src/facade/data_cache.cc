#include "datacache/data_cache.h"

#include "base/access.h"
#include "facade/caches.h"
#include "facade/options_in_force.h"
#include "facade/periodic_tasks.h"
#include "facade/usage_reports.h"
#include "metrics/metrics_text.h"
#include "scan/file_reader.h"
#include "scan/fill/fill_rules.h"
#include "scan/scan_core.h"
#include "scan/write_through.h"
#include "settings/error_wording.h"
#include "settings/validation.h"

namespace datacache {

using internal::Access;
using internal::Invalidation;

Result<std::unique_ptr<DataCache>> DataCache::Open(Options options) {
  Result<std::unique_ptr<DataCache>> cache = internal::OpenDataCache(options, {});
  if (cache.ok()) return cache;
  return internal::WithSettingNamed(cache.status(), options);
}

DataCache::DataCache(std::unique_ptr<internal::Caches> impl) : impl_(std::move(impl)) {}

DataCache::~DataCache() { internal::CloseOrAbandon(impl_); }

CachedFile DataCache::OpenFile(FileId file, std::shared_ptr<Source> source, ReadOptions options) {
  return Access::Make<CachedFile>(std::make_shared<internal::FileReader>(
      impl_->scan_for_files->Get(), std::move(file), std::move(source), std::move(options)));
}

FillDecision DataCache::DecideFill(const ScanDescription& scan) const {
  return impl_->scan->IsUsable() ? internal::DecideFill(scan, impl_->scan->options().Get())
                                 : FillDecision();
}

FileWriter DataCache::BeginFile(WriteOptions options) {
  return Access::Make<FileWriter>(
      std::make_unique<internal::WriteThrough>(impl_->scan, std::move(options)));
}

PageCache& DataCache::page_cache() { return *impl_->page_cache; }

BlockCache& DataCache::block_cache() { return *impl_->block_cache; }

ResultCache& DataCache::result_cache() { return *impl_->result_cache; }

Cluster& DataCache::cluster() { return *impl_->cluster; }

Status DataCache::Flush() {
  impl_->scan->AwaitFills();
  return block_cache().Flush();
}

Status DataCache::Invalidate(std::string_view file_name) {
  return impl_->Invalidate(Invalidation::File(file_name), ClearMode::kSync);
}

Status DataCache::InvalidateTable(std::string_view table) {
  return impl_->Invalidate(Invalidation::Table(table), ClearMode::kSync);
}

Status DataCache::InvalidatePartition(std::string_view table, std::string_view partition) {
  return impl_->Invalidate(Invalidation::Partition(table, partition), ClearMode::kSync);
}

Status DataCache::Clear(ClearMode mode) {
  return impl_->Invalidate(Invalidation::Everything(), mode);
}

Status DataCache::SetOptions(const Options& options) {
  return UnlessForked(*impl_, [&] { return impl_->options->Replace(options); });
}

Options DataCache::options() const {
  const std::optional<Options> options =
      UnlessForked(*impl_, [&] { return std::optional(impl_->options->Get()); });
  return options ? *options : internal::WithMasterSwitchApplied({.enabled = false});
}

Status DataCache::Set(std::string_view name, std::string_view value) {
  return Set({{std::string(name), std::string(value)}});
}

Status DataCache::Set(const std::map<std::string, std::string>& values) {
  return UnlessForked(*impl_, [&] { return impl_->options->SetByName(values); });
}

Metrics DataCache::metrics() const {
  return {.page_cache = impl_->page_cache->stats(),
          .block_cache = impl_->block_cache->stats(),
          .result_cache = impl_->result_cache->stats(),
          .scan = impl_->scan->stats(),
          .cluster = impl_->cluster->stats()};
}

std::string DataCache::PrometheusText() const {
  return internal::PrometheusTextOf(metrics(), warm_ups(), impl_->block_cache->size_curve());
}

std::string DataCache::VarsText() const { return internal::VarsTextOf(metrics()); }

std::vector<ReadSample> DataCache::read_history() const {
  return UnlessForked(*impl_, [&] { return impl_->periodic_tasks->history(); });
}

std::vector<Hotspot> DataCache::hotspots(const HotspotQuery& query) const {
  return UnlessForked(*impl_, [&] { return impl_->usage->Hotspots(query); });
}

std::vector<FileSelection> DataCache::hot_list(HotspotPeriod period, size_t max_count) const {
  return UnlessForked(*impl_, [&] { return impl_->usage->HotList(period, max_count); });
}

std::map<std::string, uint64_t> DataCache::table_bytes(const BlockFilter& filter) const {
  return UnlessForked(*impl_, [&] { return impl_->usage->TableBytes(filter); });
}

Result<uint64_t> DataCache::StartWarmUp(WarmUpRequest request) {
  return UnlessForked(*impl_, [&] { return impl_->warm_ups->Start(std::move(request)); });
}

Status DataCache::CancelWarmUp(uint64_t id) {
  return UnlessForked(*impl_, [&] { return impl_->warm_ups->Cancel(id); });
}

Result<WarmUpStatus> DataCache::AwaitWarmUp(uint64_t id, const CallContext& context) {
  return UnlessForked(*impl_, [&] { return impl_->warm_ups->Await(id, context); });
}

std::vector<WarmUpStatus> DataCache::warm_ups() const {
  return UnlessForked(*impl_, [&] { return impl_->warm_ups->List(); });
}

}  // namespace datacache
