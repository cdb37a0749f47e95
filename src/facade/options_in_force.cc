#include "facade/options_in_force.h"

#include "base/return_if_error.h"
#include "model/live_options.h"
#include "page/page_store.h"
#include "settings/apply_settings.h"
#include "settings/validation.h"

namespace datacache::internal {
namespace {

bool AsksForAChange(const Assignment& assignment, const Options& before, const Options& after) {
  const SettingField& field = assignment.spec->field;
  if (field.get(after) != field.get(before)) return true;
  // datacache_enable = true changes no option, even while both caches are off. It still asks for a
  // change, which shows in the value that the assignment has by itself.
  const Result<Options> alone = ApplySettings({}, {assignment});
  return alone.ok() && field.get(*alone) == "true" && field.get(before) == "false";
}

Status AssignByName(Options& options, const std::map<std::string, std::string>& values) {
  std::vector<Assignment> assignments;
  for (const auto& [name, value] : values) {
    Result<Assignment> assignment = MakeAssignment(name, value);
    RETURN_IF_ERROR(assignment);
    assignments.push_back(*std::move(assignment));
  }
  Result<Options> changed = ApplySettings(options, assignments);
  RETURN_IF_ERROR(changed);
  // Change would refuse these too, but its error would not have the name that was typed.
  for (const Assignment& assignment : assignments) {
    if (!assignment.spec->is_live() && AsksForAChange(assignment, options, *changed))
      return NeedsRestart(assignment.name);
  }
  options = *std::move(changed);
  return {};
}

}  // namespace

// It asks each cache, because the host can also change a cache's options through that cache.
Options OptionsInForce::Get() const {
  Options options = opened_with_;
  if (options.page_cache.enabled) options.page_cache.capacity_bytes = pages_.stats().capacity_bytes;
  options.block_cache = scan_.blocks().options();
  options.result_cache = results_.options();
  options.scan = scan_.options().Get();
  options.cluster = scan_.cluster().options();
  return options;
}

Status OptionsInForce::Replace(const Options& options) {
  return Change([&](Options& present) {
    present = options;
    return Status();
  });
}

Status OptionsInForce::SetByName(const std::map<std::string, std::string>& values) {
  return Change([&](Options& present) { return AssignByName(present, values); });
}

Status OptionsInForce::Change(absl::FunctionRef<Status(Options&)> edit) {
  bool resizes_pages = false;
  {
    const BlockStore::OptionsChange change(scan_.blocks());
    const Options before = Get();
    Options after = before;
    RETURN_IF_ERROR(edit(after));
    after = WithMasterSwitchApplied(std::move(after));
    RETURN_IF_ERROR(CheckOnlyLiveOptionsDiffer(before, after));
    RETURN_IF_ERROR(ValidateOptions(after));

    RETURN_IF_ERROR(change.Apply(after.block_cache));  // first, since a shared cache may fail
    scan_.SetOptions(after.scan);
    scan_.cluster().SetOptions(after.cluster);
    if (after.page_cache.capacity_bytes != before.page_cache.capacity_bytes) {
      wanted_page_capacity_ = PageStore::CapacityOf(after.page_cache);
      resizes_pages = true;
    }
    RETURN_IF_ERROR(results_.SetOptions(after.result_cache));
  }
  if (resizes_pages) ResizePageCache();
  scan_.blocks().AfterOptionsChange();
  return {};
}

// This runs outside the lock, because the PageCache calls the host when it frees pages. Two changes
// can therefore get here in either order, and the loop makes sure that the later change wins.
void OptionsInForce::ResizePageCache() {
  uint64_t capacity = 0;
  do {
    capacity = wanted_page_capacity_;
    pages_.SetCapacity(capacity);
  } while (capacity != wanted_page_capacity_);
}

}  // namespace datacache::internal
