#include <iostream>

#include "cli/commands.h"
#include "cli/configuration.h"
#include "cli/output.h"
#include "datacache/settings.h"

namespace datacache::cli {

int CheckConfig(const CheckConfigArguments& arguments, bool as_json) {
  const Result<internal::LoadedSettings> loaded = LoadConfiguration(arguments.files);
  if (!loaded.ok()) return Fail(loaded.status(), as_json);

  const std::vector<Setting> defaults = ListSettings({});
  const std::vector<Setting> settings = ListSettings(loaded->options);
  Json shown = Json::object();
  for (size_t i = 0; i < settings.size(); ++i) {
    if (!arguments.lists_all &&
        (settings[i].value == defaults[i].value || settings[i].value.empty()))
      continue;
    shown[settings[i].name] = settings[i].value;
    if (!as_json) std::cout << settings[i].name << " = " << Printable(settings[i].value) << "\n";
  }
  if (as_json) {
    PrintJson({{"settings", shown}, {"notes", loaded->notes}, {"warnings", WarningsOf(*loaded)}});
    return kExitOk;
  }
  if (shown.empty()) std::cout << "# Every setting has its default.\n";
  PrintRemarks(*loaded);
  return kExitOk;
}

}  // namespace datacache::cli
