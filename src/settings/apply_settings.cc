#include "settings/apply_settings.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>

#include "base/return_if_error.h"
#include "base/text.h"
#include "datacache/settings.h"
#include "settings/disk_settings.h"
#include "settings/error_wording.h"
#include "settings/validation.h"

namespace datacache {
namespace internal {
namespace {

Status Refusal(const Assignment& assignment, const Status& reason) {
  return InvalidArgument(assignment.Describe(), ": ", reason.message());
}

Status Disagreement(const Assignment& a, const Assignment& b) {
  return InvalidArgument(a.Describe(), " and ", b.Describe(), " disagree; keep one of them");
}

// Checks each value, sorts the assignments into the order of the table, and keeps one for each
// setting. It is an error if two give one setting different values.
Status DropRepeats(std::vector<Assignment>& assignments) {
  std::ranges::stable_sort(assignments, {}, &Assignment::spec);
  std::vector<Assignment> kept;
  std::string kept_value;
  for (Assignment& assignment : assignments) {
    Options scratch{.block_cache = {.disks = {{"any"}}}};
    const SettingField& field = assignment.spec->field;
    if (const Status set = field.set(scratch, assignment.value); !set.ok())
      return Refusal(assignment, set);
    if (kept.empty() || kept.back().spec != assignment.spec) {
      kept_value = field.get(scratch);
      kept.push_back(std::move(assignment));
    } else if (field.get(scratch) != kept_value) {
      return Disagreement(kept.back(), assignment);
    }
  }
  assignments = std::move(kept);
  return {};
}

Options WithAllBut(Options options, const std::vector<Assignment>& assignments,
                   const Assignment* left_out) {
  for (const Assignment& assignment : assignments) {
    if (&assignment != left_out)
      static_cast<void>(assignment.spec->field.set(options, assignment.value));
  }
  return options;
}

const Assignment* FindAssignment(const std::vector<Assignment>& assignments,
                                 std::string_view name) {
  const auto found = std::ranges::find(assignments, FindSetting(name), &Assignment::spec);
  return found != assignments.end() && !found->value.empty() ? &*found : nullptr;
}

// A file may describe the disks both in StarRocks' way and in Doris's, if the two agree. A disk
// size that would not do what its writer meant is dropped or changed, with a note.
Status ReconcileDisks(const Options& base, std::vector<Assignment>& assignments,
                      std::vector<std::string>& notes) {
  const Assignment* const list = FindAssignment(assignments, "file_cache_path");
  const Assignment* const paths = FindAssignment(assignments, "datacache_disk_path");
  const Assignment* const size = FindAssignment(assignments, "datacache_disk_size");
  const Options all = WithAllBut(base, assignments, nullptr);
  if (list != nullptr) {
    const Options listed = WithAllBut({}, {*list}, nullptr);
    if (paths != nullptr && GetDiskPaths(listed) != GetDiskPaths(WithAllBut({}, {*paths}, nullptr)))
      return Disagreement(*list, *paths);
    const std::string listed_size = GetDiskSize(listed);
    if (size != nullptr && listed_size != "auto" && listed_size != GetDiskSize(all))
      return Disagreement(*list, *size);
  }
  if (size == nullptr) return {};
  const auto place = assignments.begin() + (size - assignments.data());
  if (all.block_cache.disks.empty()) {
    notes.push_back(
        Concat(size->Describe(), " has no effect, because no datacache_disk_path is given"));
    assignments.erase(place);
  } else if (GetDiskSize(all) == "0" && all.block_cache.auto_quota.enabled.value_or(false)) {
    notes.push_back(
        Concat(size->Describe(), " is taken as auto, because the quota is adjusted automatically"));
    place->value = "auto";
  }
  return {};
}

Result<std::string> ReadUpTo(const std::filesystem::path& path, size_t max_bytes) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  std::string bytes(max_bytes, '\0');
  if (file) bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
  if (!file || std::ferror(file.get()) != 0) return ErrnoStatus(errno, "cannot read it");
  return bytes;
}

// Applies assignments that went through DropRepeats. If the result is invalid, it finds the causes
// by leaving out each assignment in turn, to see whether that changes the error.
Result<Options> ApplyDistinct(const Options& base, const std::vector<Assignment>& assignments) {
  Options options = WithAllBut(base, assignments, nullptr);
  const Status valid = ValidateOptions(options);
  if (valid.ok()) return options;
  std::string causes;
  for (const Assignment& assignment : assignments) {
    if (ValidateOptions(WithAllBut(base, assignments, &assignment)).message() == valid.message())
      continue;
    causes.append(causes.empty() ? "" : " and ").append(assignment.Describe());
  }
  return InvalidArgument(causes, causes.empty() ? "" : ": ",
                         InTermsOfSettings(std::string(valid.message()), options, assignments));
}

}  // namespace

Result<Options> ApplySettings(const Options& base, std::vector<Assignment> assignments) {
  RETURN_IF_ERROR(DropRepeats(assignments));
  return ApplyDistinct(base, assignments);
}

Status AddSettingsText(std::string_view file_bytes, LoadedSettings& settings) {
  const Options& base = settings.options;
  Result<std::vector<Assignment>> assignments = ReadAssignments(file_bytes, settings.notes);
  RETURN_IF_ERROR(assignments);
  // An empty disk setting is a blank that was left in a template, so it must not undo other lines.
  std::erase_if(*assignments, [](const Assignment& assignment) {
    return assignment.value.empty() && (assignment.spec->names[0].ends_with("_path") ||
                                        assignment.spec->names[0] == "datacache_disk_size");
  });
  RETURN_IF_ERROR(DropRepeats(*assignments));
  RETURN_IF_ERROR(ReconcileDisks(base, *assignments, settings.notes));
  // datacache_enable may undo an earlier file's "false". That must happen before the switches of
  // the two caches are applied, which can turn either off again.
  Options start = base;
  if (FindAssignment(*assignments, "datacache_enable") != nullptr && !base.page_cache.enabled &&
      !base.block_cache.enabled) {
    start.page_cache.enabled = start.block_cache.enabled = true;
  }
  Result<Options> options = ApplyDistinct(start, *assignments);
  RETURN_IF_ERROR(options);
  settings.options = *std::move(options);
  settings.typed.insert(settings.typed.end(), assignments->begin(), assignments->end());
  return {};
}

Status AddSettingsFile(const std::filesystem::path& file, LoadedSettings& settings) {
  const Result<std::string> bytes = ReadUpTo(file, kMaxSettingsFileBytes + 1);
  const Status added = bytes.ok() ? AddSettingsText(*bytes, settings) : bytes.status();
  return added.ok() ? added : Status(added.code(), Concat(file.native(), ": ", added.message()));
}

}  // namespace internal

Result<Options> LoadOptions(const std::filesystem::path& file, const Options& base,
                            std::vector<std::string>* notes) {
  internal::LoadedSettings settings{base};
  const Status added = internal::AddSettingsFile(file, settings);
  if (notes != nullptr) notes->insert(notes->end(), settings.notes.begin(), settings.notes.end());
  RETURN_IF_ERROR(added);
  return std::move(settings.options);
}

}  // namespace datacache
