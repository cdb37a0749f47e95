#include "cli/configuration.h"

#include "base/return_if_error.h"
#include "base/text.h"
#include "cli/output.h"
#include "facade/caches.h"
#include "settings/error_wording.h"
#include "settings/warnings.h"

namespace datacache::cli {

Result<internal::LoadedSettings> LoadConfiguration(const std::vector<std::string>& files) {
  internal::LoadedSettings settings;
  for (const std::string& file : files) {
    const size_t first_new_note = settings.notes.size();
    RETURN_IF_ERROR(internal::AddSettingsFile(file, settings));
    for (size_t i = first_new_note; i < settings.notes.size(); ++i)
      settings.notes[i] = internal::Concat(file, ": ", settings.notes[i]);
  }
  return settings;
}

std::vector<std::string> WarningsOf(const internal::LoadedSettings& settings) {
  return internal::WarningsAbout(settings.options, settings.typed, internal::SizesOfThisMachine());
}

void PrintRemarks(const internal::LoadedSettings& settings) {
  for (const std::string& note : settings.notes) PrintRemark(note);
  for (const std::string& warning : WarningsOf(settings)) PrintRemark("warning: " + warning);
}

Result<std::unique_ptr<DataCache>> OpenCache(const internal::LoadedSettings& settings) {
  Options options = settings.options;
  options.logger = [](LogLevel, std::string_view line) { PrintRemark(line); };
  Result<std::unique_ptr<DataCache>> cache = internal::OpenDataCache(std::move(options), {});
  if (cache.ok()) return cache;
  return Status(cache.status().code(),
                internal::InTermsOfSettings(std::string(cache.status().message()), settings.options,
                                            settings.typed));
}

}  // namespace datacache::cli
