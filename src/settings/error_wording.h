// The caches word their errors in terms of the members of Options. These functions put them in
// terms of the settings that an operator typed.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "datacache/options.h"
#include "settings/settings_file.h"

namespace datacache::internal {

// The setting's name as it was last typed, or its main name if it was not typed.
std::string_view TypedNameOf(const SettingSpec& spec, std::span<const Assignment> typed);

// Replaces each member of Options in `message` by the name of its setting, and a value that follows
// the first member by that value as it is written in a settings file.
std::string InTermsOfSettings(std::string message, const Options& options,
                              std::span<const Assignment> typed);

// For a caller whose options may have come from code or from a file. If the error is about one
// member of Options, it adds the line of a settings file that gives the member its value.
Status WithSettingNamed(const Status& error, const Options& options);

}  // namespace datacache::internal
