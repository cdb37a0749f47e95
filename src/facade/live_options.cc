// The options of a DataCache that is open.
#include "base/fixed_fields.h"
#include "base/return_if_error.h"
#include "block/block_options.h"
#include "facade/caches.h"
#include "scan/scan_core.h"
#include "settings/apply_settings.h"
#include "settings/validation.h"

namespace datacache {
namespace internal {
namespace {

Status ValidateLiveChange(const Options& from, const Options& to) {
  Status status = CheckUnchanged({
      {"enabled", from.enabled == to.enabled},
      {"page_cache.enabled", from.page_cache.enabled == to.page_cache.enabled},
      {"page_cache.high_priority_percent",
       from.page_cache.high_priority_percent == to.page_cache.high_priority_percent},
      {"cluster.node_id", from.cluster.node_id == to.cluster.node_id},
      {"cluster.group", from.cluster.group == to.cluster.group},
      {"scan.prefetch_threads", from.scan.prefetch_threads == to.scan.prefetch_threads},
  });
  if (status.ok()) status = ValidateChange(from.block_cache, to.block_cache);
  return status.ok() ? ValidateOptions(to) : status;
}

Status SetByName(Options& options, const std::map<std::string, std::string>& values) {
  std::vector<Assignment> assignments;
  for (const auto& [name, value] : values) {
    Result<Assignment> assignment = MakeAssignment(name, value);
    RETURN_IF_ERROR(assignment);
    assignments.push_back(*std::move(assignment));
  }
  Result<Options> changed = ApplySettings(options, assignments);
  RETURN_IF_ERROR(changed);
  for (const Assignment& assignment : assignments) {
    const SettingField& field = assignment.spec->field;
    // Switching on what is off leaves no trace in the options, so the words are compared too.
    const Result<Options> alone = ApplySettings({}, {assignment});
    const bool differs =
        field.get(*changed) != field.get(options) ||
        (alone.ok() && field.get(*alone) == "true" && field.get(options) == "false");
    if (Status fixed = CheckUnchanged({{assignment.name, assignment.spec->is_live || !differs}});
        !fixed.ok())
      return fixed;
  }
  options = *std::move(changed);
  return {};
}

}  // namespace

// Each cache is asked, since it can also be changed by itself.
Options Caches::OptionsInForce() const {
  if (InForkedChild()) return WithMasterSwitchApplied({.enabled = false});
  Options options = opened_with;
  if (options.page_cache.enabled)
    options.page_cache.capacity_bytes = page_cache->stats().capacity_bytes;
  options.block_cache = block_cache->options();
  options.result_cache = result_cache->options();
  options.scan = scan->options().Get();
  options.cluster = scan->cluster().options();
  return options;
}

Status Caches::ChangeOptions(absl::FunctionRef<Status(Options&)> change) {
  if (InForkedChild()) return InChildError();
  // The PageCache goes last and outside the lock, since it calls the host as it lets go of pages.
  bool resizes_pages = false;
  const Status status = scan->blocks().ChangeOptions([&](BlockCacheOptions& block_options) {
    const Options before = OptionsInForce();
    Options after = before;
    RETURN_IF_ERROR(change(after));
    after = WithMasterSwitchApplied(std::move(after));
    RETURN_IF_ERROR(ValidateLiveChange(before, after));

    scan->SetOptions(after.scan);
    scan->cluster().SetOptions(after.cluster);
    block_options = after.block_cache;
    if (after.page_cache.capacity_bytes != before.page_cache.capacity_bytes) {
      wanted_page_capacity = PageStore::CapacityOf(after.page_cache);
      resizes_pages = true;
    }
    return result_cache->SetOptions(after.result_cache);
  });
  while (resizes_pages) {
    const uint64_t capacity = wanted_page_capacity;
    page_cache->SetCapacity(capacity);
    resizes_pages = capacity != wanted_page_capacity;  // a later change must not be undone
  }
  scan->blocks().DeliverLog();
  return status;
}

}  // namespace internal

Status DataCache::SetOptions(const Options& options) {
  return impl_->ChangeOptions([&](Options& present) {
    present = options;
    return Status();
  });
}

Status DataCache::Set(std::string_view name, std::string_view value) {
  return Set({{std::string(name), std::string(value)}});
}

Status DataCache::Set(const std::map<std::string, std::string>& values) {
  return impl_->ChangeOptions(
      [&](Options& options) { return internal::SetByName(options, values); });
}

Options DataCache::options() const { return impl_->OptionsInForce(); }

}  // namespace datacache
