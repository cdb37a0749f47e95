#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <cstdint>
#include <map>
#include <string>

#include "datacache/options.h"
#include "datacache/page_cache.h"
#include "datacache/result_cache.h"
#include "scan/scan_core.h"

namespace datacache::internal {

// Reads and changes the options of a DataCache that is open. A change is applied whole or not at
// all. Thread-safe: changes take turns under the BlockStore's lock for option changes, which comes
// before every other lock.
class OptionsInForce {
 public:
  // The references must outlive it.
  OptionsInForce(Options opened_with, PageCache& pages, ResultCache& results, ScanCore& scan)
      : opened_with_(std::move(opened_with)), pages_(pages), results_(results), scan_(scan) {}

  Options Get() const;
  Status Replace(const Options& options);
  Status SetByName(const std::map<std::string, std::string>& values);

 private:
  // `edit` runs under the lock, so it must not call the host.
  Status Change(absl::FunctionRef<Status(Options&)> edit);
  void ResizePageCache();

  const Options opened_with_;
  PageCache& pages_;
  ResultCache& results_;
  ScanCore& scan_;
  std::atomic<uint64_t> wanted_page_capacity_ = 0;
};

}  // namespace datacache::internal
