#include "stores/joined_file.h"

#include <map>

namespace datacache::bench {

JoinedFile::JoinedFile(const FileSizes& sizes, bool direct) : file(path(), direct) {
  uint64_t end = 0;
  for (size_t i = 0; i < sizes.size(); ++i) {
    file.WritePattern(end, i, 0, sizes[i]);
    starts.push_back(end);
    // Each begins where the OS cache can use its largest pages, as in a file of its own.
    end += internal::RoundUp(sizes[i], 2 * internal::kMiB);
  }
  file.Sync();
}

std::shared_ptr<const JoinedFile> JoinedFile::Shared(const FileSizes& sizes, Tier tier) {
  static std::map<std::pair<FileSizes, bool>, std::weak_ptr<const JoinedFile>> all;
  const bool direct = tier == Tier::kDevice;
  auto& known = all[{sizes, direct}];
  auto joined = known.expired() ? std::make_shared<const JoinedFile>(sizes, direct) : known.lock();
  known = joined;
  return joined;
}

}  // namespace datacache::bench
