#include <iostream>

#include "cli/commands.h"
#include "cli/input.h"
#include "cli/output.h"
#include "datacache/settings.h"

namespace datacache::cli {

int CheckConfig(const CheckConfigArguments& arguments, bool as_json) {
  std::vector<std::string> notes;
  const Result<Options> options = LoadAll(arguments.files, notes);
  if (!options.ok()) return Fail(options.status(), as_json);

  const std::vector<Setting> defaults = ListSettings({});
  const std::vector<Setting> settings = ListSettings(*options);
  Json shown = Json::object();
  for (size_t i = 0; i < settings.size(); ++i) {
    if (!arguments.lists_all &&
        (settings[i].value == defaults[i].value || settings[i].value.empty()))
      continue;
    shown[settings[i].name] = settings[i].value;
    if (!as_json) std::cout << settings[i].name << " = " << Printable(settings[i].value) << "\n";
  }
  if (as_json) {
    PrintJson({{"settings", shown}, {"notes", notes}});
    return kExitOk;
  }
  if (shown.empty()) std::cout << "# Every setting has its default.\n";
  for (const std::string& note : notes) std::cerr << "datacache: " << Printable(note) << "\n";
  return kExitOk;
}

}  // namespace datacache::cli
