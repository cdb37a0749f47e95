// The one table of settings, which drives LoadOptions, Set, the listing and docs/settings.md.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "datacache/options.h"
#include "datacache/status.h"
#include "model/live_options.h"

namespace datacache::internal {

// How a setting's text is stored in the Options, and read back from them.
struct SettingField {
  std::string_view changed_member() const { return member.empty() ? affected_member : member; }

  std::function<Status(Options&, std::string_view value)> set;
  std::function<std::string(const Options&)> get;
  // Paths in Options, such as "block_cache.policy". `member` is set if the setting is just another
  // name for that member. Otherwise `affected_member` is the main member that the setting changes.
  std::string_view member{};
  std::string_view affected_member{};
  // If the member is an enum: the C++ name of each value, and the setting's word for it.
  std::vector<std::pair<std::string, std::string>> enumerators{};
};

struct SettingSpec {
  bool is_live() const { return IsLiveOption(field.changed_member()); }

  std::vector<std::string_view> names;  // the main name first
  SettingField field;
  std::string_view meaning;
  std::string_view group{};  // its heading in docs/settings.md
};

// The settings of a file are applied in this order, which matters where two change one member.
std::span<const SettingSpec> AllSettings();

// Finds a setting by any of its names, in any letter case. Null if there is none.
const SettingSpec* FindSetting(std::string_view name);

// If `name` is probably a misspelling of one of our settings, returns that setting's name.
std::optional<std::string_view> NearMissOf(std::string_view name);

}  // namespace datacache::internal
