#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "stores/plain_file.h"
#include "stores/store.h"
#include "support/temp_dir.h"

namespace datacache::bench {

// An ordinary file that holds all the files, one after another. It was written in order and in
// large pieces, which gives it the best layout on the device and in the OS cache.
struct JoinedFile {
  JoinedFile(const FileSizes& sizes, bool direct);

  // Callers with the same arguments share one. It lasts while any of them holds it.
  static std::shared_ptr<const JoinedFile> Shared(const FileSizes& sizes, Tier tier);

  std::filesystem::path path() const { return directory.path() / "joined"; }

  test::TempDir directory;
  PlainFile file;
  std::vector<uint64_t> starts;  // of each file
};

}  // namespace datacache::bench
