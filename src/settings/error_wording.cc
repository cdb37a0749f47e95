#include "settings/error_wording.h"

#include <absl/strings/str_replace.h>

#include <utility>
#include <vector>

#include "base/text.h"

namespace datacache::internal {
namespace {

// The setting that a message is about, if it begins "<member> is ".
const SettingSpec* SubjectOf(std::string_view message) {
  for (const SettingSpec& spec : AllSettings()) {
    if (!spec.field.member.empty() && message.starts_with(Concat(spec.field.member, " is ")))
      return &spec;
  }
  return nullptr;
}

}  // namespace

std::string_view TypedNameOf(const SettingSpec& spec, std::span<const Assignment> typed) {
  std::string_view name = spec.names[0];
  for (const Assignment& assignment : typed) {
    if (assignment.spec == &spec) name = assignment.name;
  }
  return name;
}

std::string InTermsOfSettings(std::string message, const Options& options,
                              std::span<const Assignment> typed) {
  std::vector<std::pair<std::string, std::string>> words = {
      {"block_cache.disks", "the list of disks"}};
  for (size_t i = 0; i < options.block_cache.disks.size(); ++i) {
    const std::string disk = Concat("block_cache.disks[", i, "].");
    words.emplace_back(disk + "path", Concat("the path of disk ", i + 1));
    words.emplace_back(disk + "capacity_bytes", Concat("the size of disk ", i + 1));
    words.emplace_back(disk + "shares", Concat("the percents of disk ", i + 1));
  }
  for (const SettingSpec& spec : AllSettings()) {
    if (!spec.field.member.empty()) words.emplace_back(spec.field.member, TypedNameOf(spec, typed));
  }
  if (const SettingSpec* const subject = SubjectOf(message)) {
    // A setting may have another unit than its member, and has words in place of enumerators.
    const size_t begin = Concat(subject->field.member, " is ").size();
    const size_t end = message.find_first_not_of("0123456789", begin);
    if (end > begin) message.replace(begin, end - begin, subject->field.get(options));
    words.insert(words.end(), subject->field.enumerators.begin(), subject->field.enumerators.end());
  }
  return absl::StrReplaceAll(message, words);
}

Status WithSettingNamed(const Status& error, const Options& options) {
  const SettingSpec* const subject = SubjectOf(error.message());
  if (subject == nullptr) return error;
  return {error.code(), Concat(error.message(), " (in a settings file: ", subject->names[0], " = ",
                               Excerpt(subject->field.get(options)), ")")};
}

}  // namespace datacache::internal
