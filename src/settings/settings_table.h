// The one table of settings, which drives LoadOptions, Set, the listing and docs/settings.md.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::internal {

// How a setting's text becomes part of the Options, and back.
struct SettingField {
  std::function<Status(Options&, std::string_view value)> set;
  std::function<std::string(const Options&)> get;
  std::string_view member{};  // its path in Options, if it is just one
};

struct SettingSpec {
  std::vector<std::string_view> names;  // the main one first
  bool is_live;
  SettingField field;
  std::string_view meaning;
};

// Where two touch the same field, the later is applied later.
std::span<const SettingSpec> AllSettings();

// In any letter case. Null if it is not ours.
const SettingSpec* FindSetting(std::string_view name);

// The name of ours that this one is probably a slip for.
std::optional<std::string_view> NearMissOf(std::string_view name);

}  // namespace datacache::internal
