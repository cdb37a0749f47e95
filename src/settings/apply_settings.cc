#include "settings/apply_settings.h"

#include <absl/strings/str_replace.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>

#include "base/return_if_error.h"
#include "base/text.h"
#include "datacache/settings.h"
#include "settings/disk_settings.h"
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

// Sorts them as the table is, and keeps one for each setting.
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

// StarRocks' names for the disks and Doris's may both be there, if they say the same. A size is
// left out where it would not mean what its writer did.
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

// Puts the names of settings, as they were typed, in place of the members of Options.
std::string InTermsOfSettings(std::string message, const Options& options,
                              const std::vector<Assignment>& assignments) {
  std::vector<std::pair<std::string, std::string>> words = {
      {"block_cache.disks", "the list of disks"}};
  for (size_t i = 0; i < options.block_cache.disks.size(); ++i) {
    const std::string disk = Concat("block_cache.disks[", i, "].");
    words.emplace_back(disk + "path", Concat("the path of disk ", i + 1));
    words.emplace_back(disk + "capacity_bytes", Concat("the size of disk ", i + 1));
    words.emplace_back(disk + "shares", Concat("the percents of disk ", i + 1));
  }
  for (const SettingSpec& spec : AllSettings()) {
    if (spec.field.member.empty()) continue;
    const auto typed = std::ranges::find(assignments, &spec, &Assignment::spec);
    words.emplace_back(spec.field.member, typed != assignments.end() ? typed->name : spec.names[0]);
    // The setting may have another unit than its member.
    if (const std::string opening = Concat(spec.field.member, " is ");
        message.starts_with(opening)) {
      const size_t end = message.find_first_not_of("0123456789", opening.size());
      if (end > opening.size())
        message.replace(opening.size(), end - opening.size(), spec.field.get(options));
    }
  }
  return absl::StrReplaceAll(message, words);
}

// After DropRepeats. An error names the assignments that cause it.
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

Result<Options> ParseSettings(std::string_view file_bytes, const Options& base,
                              std::vector<std::string>& notes) {
  Result<std::vector<Assignment>> assignments = ReadAssignments(file_bytes, notes);
  RETURN_IF_ERROR(assignments);
  // In a file, an empty list of disks is a template's blank, and does not undo another.
  std::erase_if(*assignments, [](const Assignment& assignment) {
    return assignment.value.empty() && (assignment.spec->names[0].ends_with("_path") ||
                                        assignment.spec->names[0] == "datacache_disk_size");
  });
  RETURN_IF_ERROR(DropRepeats(*assignments));
  RETURN_IF_ERROR(ReconcileDisks(base, *assignments, notes));
  // Turning both on again has to come before their own switches.
  Options start = base;
  if (FindAssignment(*assignments, "datacache_enable") != nullptr && !base.page_cache.enabled &&
      !base.block_cache.enabled) {
    start.page_cache.enabled = start.block_cache.enabled = true;
  }
  return ApplyDistinct(start, *assignments);
}

}  // namespace internal

Result<Options> LoadOptions(const std::filesystem::path& file, const Options& base,
                            std::vector<std::string>* notes) {
  std::vector<std::string> unwanted_notes;
  const Result<std::string> bytes = internal::ReadUpTo(file, internal::kMaxSettingsFileBytes + 1);
  Result<Options> options =
      bytes.ok() ? internal::ParseSettings(*bytes, base, notes != nullptr ? *notes : unwanted_notes)
                 : bytes.status();
  if (options.ok()) return options;
  return Status(options.status().code(),
                internal::Concat(file.native(), ": ", options.status().message()));
}

}  // namespace datacache
