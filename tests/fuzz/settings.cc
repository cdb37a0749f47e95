// Fuzzes the settings file and the list of files for a warm-up. Whatever is accepted must be
// written out in a form that reads back.
#include <string>
#include <vector>

#include "datacache/hotspots.h"
#include "datacache/settings.h"
#include "fuzz/check.h"
#include "settings/apply_settings.h"
#include "settings/validation.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace internal = datacache::internal;
  using datacache::test::Check;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  if (const auto files = datacache::FileListFromText(text); files.ok()) {
    Check(datacache::HotListFromJson(datacache::HotListToJson(*files)).ok(),
          "a hot list did not read back");
  }

  internal::LoadedSettings settings;
  if (const datacache::Status added = internal::AddSettingsText(text, settings); !added.ok()) {
    Check(added.message().size() < 20'000, "an error too long to read");
    return 0;
  }
  const datacache::Options& options = settings.options;
  Check(internal::ValidateOptions(options).ok(), "options that would not open");
  for (const datacache::Setting& setting : datacache::ListSettings(options)) {
    if (setting.value.empty() || setting.name == "datacache_mem_size" ||
        setting.name == "datacache_disk_path")
      continue;
    datacache::Options again = options;
    const internal::SettingField& field = internal::FindSetting(setting.name)->field;
    Check(field.set(again, setting.value).ok(), "a listed value is refused");
    Check(field.get(again) == setting.value || setting.value.find('%') != std::string::npos,
          "a listed value reads back as another");
  }
  return 0;
}
