#include <algorithm>

#include "settings/warnings.h"

#include "settings/apply_settings.h"
#include "support/cache_fixture.h"

namespace datacache::test {
namespace {

// The warnings, one to a line, on a machine with 1 PiB of memory and a 100 GiB volume for each
// top-level directory.
std::string WarningsOfFile(const std::string& text) {
  internal::LoadedSettings settings;
  EXPECT_OK(internal::AddSettingsText(text, settings));
  const internal::MachineSizes machine{uint64_t{1} << 50, [](const std::filesystem::path& path) {
                                         return internal::MachineSizes::Volume{
                                             static_cast<uint64_t>(path.native().at(1)),
                                             MiB(100 << 10)};
                                       }};
  std::string lines;
  for (const std::string& line : WarningsAbout(settings.options, settings.typed, machine))
    lines.append(line).append("\n");
  return lines;
}

TEST(SettingWarnings, SoundSettingsGetNone) {
  for (const char* const text : {
           "datacache_disk_path = /a\ndisk_high_level = 95",
           "datacache_disk_path = /a;/b\ndatacache_disk_size = 100G",
           "datacache_disk_path = /a\ndatacache_disk_size = 0\ndatacache_auto_adjust_enable = true",
           "datacache_disk_path = /a\ndatacache_auto_adjust_enable = false\ndisk_safe_level = 70",
           "datacache_enable = false\nenable_file_cache = false",
       }) {
    EXPECT_EQ(WarningsOfFile(text), "") << text;
  }
}

TEST(SettingWarnings, ADorisFileWithoutADiskIsInMemoryOnly) {
  EXPECT_TRUE(WarningsOfFile("storage_root_path = /a\nenable_file_cache = true")
                  .starts_with("no disk is named, so the BlockCache is in memory only"));
}

TEST(SettingWarnings, ASizeOfZeroOrTooLargeIsNamed) {
  const std::pair<std::string, std::string> cases[] = {
      {"datacache_disk_size = 0", "the size of the disk /a is 0"},
      {"datacache_disk_size = 0%", "the size of the disk /a is 0"},
      {"DataCache_Mem_Size = 0", "DataCache_Mem_Size is 0, so the PageCache keeps nothing"},
      {"query_cache_max_size_mb = 0", "query_cache_max_size_mb is 0"},
      {"cache_result_max_row_count = 0", "cache_result_max_row_count is 0"},
      {"datacache_disk_size = 101G", "100.0 GiB is too small for the disks on it: /a 101.0 GiB\n"},
      {"datacache_mem_size = 2P", "too little for the caches: the PageCache 2.0 PiB"},
      {"datacache_mem_size = 600T\nquery_cache_max_size_mb = 600T", "the ResultCache 600.0 TiB"},
  };
  for (const auto& [text, words] : cases) {
    const std::string warnings = WarningsOfFile("datacache_disk_path = /a\n" + text);
    EXPECT_NE(warnings.find(words), std::string::npos) << text << ": " << warnings;
    EXPECT_EQ(std::ranges::count(warnings, '\n'), 1) << warnings;
  }
  EXPECT_TRUE(WarningsOfFile("datacache_disk_path = /a/1;/b;/a/2\ndatacache_disk_size = 60%")
                  .ends_with("on it: /a/1 60.0 GiB, /a/2 60.0 GiB\n"));
  EXPECT_TRUE(WarningsOfFile("datacache_memory_disk_size = 0").ends_with("keeps nothing\n"));
}

TEST(SettingWarnings, AThresholdOfAFeatureThatIsOffIsNamedAsItWasTyped) {
  const std::pair<std::string, std::string> cases[] = {
      {"file_cache_enter_need_evict_cache_in_advance_percent = 88",  // which is the default
       "enable_evict_file_cache_in_advance is false"},
      {"datacache_disk_high_level = 95\ndatacache_disk_size = 1G", "no quota is adjusted"},
      {"datacache_mem_size = 0\ndisable_storage_page_cache = true", "the PageCache is off"},
      {"datacache_disk_path = /a\nenable_file_cache = false", "the BlockCache is off"},
      {"sql_cache_manage_num = 9\ndatacache_result_cache_enable = no", "the ResultCache is off"},
      {"datacache_slru_protected_percent = 9\ndatacache_eviction_policy = lru",
       "datacache_eviction_policy is not slru"},
      {"datacache_memory_disk_size = 1G", "a disk is named"},
  };
  for (const auto& [text, reason] : cases) {
    const std::string warnings = WarningsOfFile("datacache_disk_path = /a\n" + text);
    const std::string name = text.substr(0, text.find(' '));
    EXPECT_TRUE(warnings.starts_with(name + " has no effect, because " + reason)) << warnings;
    EXPECT_EQ(std::ranges::count(warnings, '\n'), 1) << warnings;
  }
}

TEST(SettingWarnings, ADirectoryThatIsNotMadeYetIsOnItsParentsVolume) {
  const TempDir directory;
  const auto volume = internal::SizesOfThisMachine().volume_of(directory.path() / "not/yet");
  EXPECT_EQ(volume.value_or(internal::MachineSizes::Volume()).total_bytes,
            std::filesystem::space(directory.path()).capacity);
}

}  // namespace
}  // namespace datacache::test
