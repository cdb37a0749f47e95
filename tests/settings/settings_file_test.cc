// LoadOptions and Set as text: what is read, and what is refused with which words.
#include <sys/syscall.h>

#include <cstdlib>
#include <fstream>

#include "base/os/memory_limit.h"
#include "settings/settings_table.h"
#include "support/cache_fixture.h"
#include "support/child_process.h"

namespace datacache::test {
namespace {

using namespace std::string_literals;
using Values = std::map<std::string, std::string>;

class SettingsFile : public CacheFixture {
 protected:
  Result<Options> Load(const std::string& text, const Options& base = {}) {
    std::ofstream(path, std::ios::binary) << text;
    notes.clear();
    return LoadOptions(path, base, &notes);
  }

  // Those that differ from their default.
  static Values Changed(const Options& loaded) {
    Values values;
    for (const Setting& setting : ListSettings(loaded)) values[setting.name] = setting.value;
    for (const Setting& setting : ListSettings({})) {
      if (values[setting.name] == setting.value) values.erase(setting.name);
    }
    return values;
  }

  Values Read(const std::string& text) { return Changed(ValueOf(Load(text))); }

  testing::AssertionResult Refuses(const std::string& text, const std::string& words) {
    return HasCode(Load(text), StatusCode::kInvalidArgument, words);
  }

  const std::filesystem::path path = directory.path() / "be.conf";
  std::vector<std::string> notes;
};

TEST_F(SettingsFile, OtherProductsSettingsAndShellLinesArePassedOver) {
  setenv("DATACACHE_TEST_HOME", "/opt/be", 1);
  const Options loaded = ValueOf(Load(R"(STAMP=`date +%s`
export CACHE_ROOT="${DATACACHE_TEST_HOME}/cache"
JAVA_OPTS="-Xmx2g -Dlog=$HOME/jni.log \
  -Ddatacache_enable=false"
if [ -n "$X" ]; then ulimit -n 65535; fi
[section]
be_port = 9060
enable_page_cache = false
disable_storage_row_cache = true
# datacache_mem_size = 1G
datacache_meta_path = /elsewhere
datacache_disk_path = $CACHE_ROOT/a; /mnt/disk#2 ;
datacache_disk_size = 12.5%
)"));
  ASSERT_EQ(loaded.block_cache.disks.size(), 2);
  EXPECT_EQ(loaded.block_cache.disks[0],
            (DiskOptions{.path = "/opt/be/cache/a", .capacity_percent = 12.5}));
  EXPECT_EQ(loaded.block_cache.disks[1].path, "/mnt/disk#2");
  EXPECT_EQ(Changed(loaded).size(), 3);
  EXPECT_EQ(
      notes,
      (std::vector{"line 8: enable_page_cache is not one of our settings, and has no effect"s,
                   "line 11: datacache_meta_path is not one of our settings, and has no effect"s}));
}

TEST_F(SettingsFile, EveryWayOfSavingItGivesTheSame) {
  const std::string plain =
      "datacache_mem_size = 10G\nfile_cache_path = [{\"path\":\"/a\",\"total_size\":1073741824}]\n";
  const Values expected = Read(plain);
  ASSERT_EQ(expected.at("datacache_mem_size"), "10G");
  ASSERT_EQ(expected.at("datacache_disk_size"), "1G");
  std::string little_endian;
  std::string big_endian;
  for (const char c : plain) {
    little_endian += {c, '\0'};
    big_endian += {'\0', c};
  }
  const std::string list = R"([{"path":"/a","total_size":"1g"}])";
  for (
      const std::string& text : {
          "\xEF\xBB\xBF" + plain,
          "\xFF\xFE" + little_endian,
          "\xFE\xFF" + big_endian,
          little_endian,
          big_endian,
          "# \xBB\xBA\xB4\xE6 caf\xE9\n" + plain,
          plain + plain,
          "datacache_mem_size=10 GiB\r\nfile_cache_path=" + list + "\r\n",
          "DataCache_Mem_Size\t= \"10gb\" # caf\xE9\rFILE_CACHE_PATH = '" + list + "' # x",
          "\u3000datacache_mem_size\u00A0= \u201C10240M\u201D\nfile_cache_path = \"" + list + "\"",
          "datacache_mem_size = 10737418240#ten\n"
          R"(file_cache_path = "[{\"path\":\"/a\",\"total_size\":\"1G\"}]")"s,
          "file_cache_path = [ # disks\n {\"path\": \"/a\", \\\n  \"total_size\": \"1G\"}\n] # end\ndatacache_mem_size = '10G'"s,
          "datacache_mem_size = 10G\nfile_cache_path =\n\n" + list,
          "L='" + list +
              "'\nS=1\nS=${S}0\nM=${S}G\nS=2\nfile_cache_path = ${L}\ndatacache_mem_size = $M",
          "datacache_disk_size = 1G\ndatacache_disk_path = /a\nfile_cache_path =\ndatacache_mem_size = 10G"s,
      }) {
    EXPECT_EQ(Read(text), expected) << text;
  }
}

TEST_F(SettingsFile, WhatIsWrongOrAmbiguousIsNamedWithItsLineAndValue) {
  const std::pair<std::string, std::string> cases[] = {
      {"\ndatacache_mem_size = 1,5G",
       "be.conf: line 2: datacache_mem_size = 1,5G: a comma could mean"},
      {"datacache_mem_size = 10 X", "such as 4096, 256K, 10G or 1.5T, or a percent"},
      {"datacache_mem_size = 1.500", "it must be a size"},
      {"datacache_mem_size = 120%", "from 0% to 100%"},
      {"datacache_mem_size = 99999999999T", "less than"},
      {"datacache_mem_size =", "it must be a size"},
      {"cache_result_max_row_count = 3.000", "a whole number"},
      {"datacache_block_size = 4G", "at most 16M"},
      {"datacache_block_size = 100K",
       "line 1: datacache_block_size = 100K: datacache_block_size is 100K; it must be a power"},
      {"file_cache_each_block_size = 100K", "100K: file_cache_each_block_size is 100K; it must"},
      {"datacache_block_size = 2M\ndatacache_max_flying_memory_mb = 1",
       ": datacache_max_flying_memory_mb is 1; it must hold at least one block"},
      {"datacache_peer_timeout_ms = 0",
       "= 0: datacache_peer_timeout_ms is 0 ms; it must be from 1"},
      {"file_cache_exit_need_evict_cache_in_advance_percent = 90",
       ": file_cache_enter_need_evict_cache_in_advance_percent is 88 and file_cache_exit_need"},
      {"datacache_disk_path = /a;/a", "/a;/a: the path of disk 2 is /a again"},
      {"datacache_disk_path = ~ann/cache", "only ~ and ~/ are expanded"},
      {"datacache_disk_path = ~/a, ~/b", "separate directories with ;"},
      {"datacache_enable = maybe", "true or false"},
      {"datacache_enable: false", "write it as datacache_enable = value"},
      {"datacache_eviction_policy = arc", "one of lru, slru, auto"},
      {"datacache_mem_szie = 1G",
       "line 1: datacache_mem_szie is not a setting; did you mean datacache_mem_size?"},
      {"data-cache.mem-size = 1G", "did you mean datacache_mem_size?"},
      {"enable_datacache = true", "did you mean datacache_enable?"},
      {"block_cache_enable = true\nenable_file_cache = false",
       "line 1: block_cache_enable = true and line 2: enable_file_cache = false disagree"},
      {"be_port = 1\ndisk_safe_level = 95",
       "line 2: disk_safe_level = 95: disk_low_level, disk_safe_level and disk_high_level are 60, "
       "95 and 90; they "
       "must be low <= safe <= high"},
      {"file_cache_ttl_seconds = 60", "belongs to a table"},
      {"datacache_disk_path = \"/a", "closing quote"},
      {"datacache_disk_path = /a,/b", "separate directories with ;"},
      {"datacache_disk_path = /caf\xE9", "save the file as UTF-8"},
      {"datacache_disk_path = ${DATACACHE_UNSET}/a", "DATACACHE_UNSET is not set"},
      {"A=1\nA=$A\nA=$A\nA=$A\nA=$A\nA=$A\nA=$A\nA=$A\nA=$A\nA=$A\ndatacache_disk_path = $A",
       "refer to each other"},
      {"datacache_disk_path = /a;\\\n/b", "write this on one"},
      {"datacache_disk_path = /a\ndatacache_disk_size = 1K",
       "line 2: datacache_disk_size = 1K: the size of disk 1 is 1024"},
      {"datacache_disk_path = /a\nfile_cache_path = [{\"path\":\"/b\"}]", "disagree"},
      {"datacache_disk_size = 1G\nfile_cache_path = [{\"path\":\"/b\",\"total_size\":\"2G\"}]",
       "disagree"},
      {"file_cache_path = [{\"path\":\"/a\"}\nbe_port = 1", "no closing ]"},
      {"file_cache_path = /a", "it must be JSON"},
      {R"(file_cache_path = [{"path":"/a","size":1}])", "\"size\": the keys are path, total_size"},
      {R"(file_cache_path = [{"path":"/a","path":"/b"}])", "given twice"},
      {R"(file_cache_path = [{"path":"/a","ttl_percent":100}])", "give all of"},
      {R"(file_cache_path = [{"path":"/a","ttl_percent":1,"normal_percent":1,"index_percent":1,"disposable_percent":1}])",
       "add up to 4"},
      {"datacache_enable = true\n\0"s, "NUL"},
      {std::string((1 << 20) + 1, '#'), "at most 1048576 bytes"},
  };
  for (const auto& [text, words] : cases) EXPECT_TRUE(Refuses(text, words)) << text.substr(0, 100);
  EXPECT_TRUE(HasCode(LoadOptions(directory.path() / "none"), StatusCode::kNotFound,
                      "none: cannot read it"));
  EXPECT_TRUE(HasCode(LoadOptions("/dev/zero"), StatusCode::kInvalidArgument, "at most"));
}

TEST_F(SettingsFile, ASizeThatWouldMisleadIsLeftOutWithANote) {
  EXPECT_EQ(Read("datacache_disk_size = 500G"), Values());
  EXPECT_TRUE(notes.at(0).ends_with("because no datacache_disk_path is given"));
  const Options loaded = ValueOf(Load(
      "datacache_disk_path = /a\ndatacache_disk_size = 0\ndatacache_auto_adjust_enable = true"));
  EXPECT_EQ(loaded.block_cache.disks.at(0).capacity_bytes, std::nullopt);
  EXPECT_TRUE(notes.at(0).find("taken as auto") != std::string::npos);
}

TEST_F(SettingsFile, AMemoryPercentIsOfTheProcesssLimit) {
  const Options loaded = ValueOf(Load("datacache_mem_size = 50%"));
  EXPECT_EQ(loaded.page_cache.capacity_bytes, internal::ProcessMemoryLimit() / 2);
}

TEST_F(SettingsFile, AListingReadsBackAndASecondFileAddsToTheFirst) {
  const Options first = ValueOf(Load(R"(file_cache_path = [{"path":"/a","query_limit":"1M"},
      {"path":"x","total_size":"0.5%","storage":"memory","ttl_percent":0,"normal_percent":90,"index_percent":5,"disposable_percent":5}])"));
  const Options both =
      ValueOf(Load("query_cache_max_size_mb = 1536K\nsql_cache_manage_num = 100", first));
  EXPECT_EQ(both.block_cache.disks, first.block_cache.disks);
  EXPECT_EQ(both.result_cache.capacity_bytes, KiB(1536));
  std::string listing;
  for (const auto& [name, value] : Changed(both))
    listing.append(name).append(" = ").append(value).append("\n");
  EXPECT_EQ(Read(listing), Changed(both));

  const Options off =
      ValueOf(Load("datacache_enable = no\ndatacache_disk_path = /a\ndatacache_disk_size = 1G"));
  const Options on = ValueOf(Load("datacache_enable = yes\ndatacache_disk_path = /b", off));
  EXPECT_TRUE(on.block_cache.enabled);
  EXPECT_EQ(on.block_cache.disks, (std::vector<DiskOptions>{{"/b", MiB(1024)}}));
}

TEST_F(SettingsFile, SetChangesAllOrNothingAndSaysWhenARestartIsNeeded) {
  options.page_cache.enabled = false;
  Open();
  const Values before = Changed(cache->options());
  EXPECT_TRUE(HasCode(cache->Set("disk_safe_level", "95"), StatusCode::kInvalidArgument,
                      "disk_safe_level = 95"));
  EXPECT_TRUE(HasCode(cache->Set("disk_saef_level", "70"), StatusCode::kNotFound,
                      "did you mean disk_safe_level?"));
  EXPECT_TRUE(HasCode(cache->Set({{"disk_low_level", "10"}, {"datacache_disk_size", "1,5G"}}),
                      StatusCode::kInvalidArgument));
  for (const auto& [name, value] : Values{{"datacache_block_size", "1M"},
                                          {"datacache_disk_path", "/elsewhere"},
                                          {"disable_storage_page_cache", "false"},
                                          {"datacache_enable", "false"}}) {
    EXPECT_TRUE(HasCode(cache->Set({{"disk_low_level", "10"}, {name, value}}),
                        StatusCode::kNeedsRestart, name + " cannot change"));
  }
  EXPECT_TRUE(HasCode(cache->Set("datacache_disk_size", ""), StatusCode::kInvalidArgument));
  EXPECT_EQ(Changed(cache->options()), before);
  ASSERT_OK(cache->Set({{"disk_safe_level", "95"},
                        {"DATACACHE_DISK_HIGH_LEVEL", "99%"},
                        {"datacache_block_size", "64K"}}));
  EXPECT_EQ(cache->options().block_cache.auto_quota.safe_percent, 95);

  options.block_cache.enabled = false;
  Open();
  EXPECT_TRUE(HasCode(cache->Set("datacache_enable", "true"), StatusCode::kNeedsRestart));
}

TEST_F(SettingsFile, TheManualListsEverySettingAsTheCodeHasIt) {
  std::map<std::string_view, std::string> tables;
  for (const internal::SettingSpec& spec : internal::AllSettings()) {
    std::string& table = tables[spec.group];
    for (const std::string_view name : spec.names)
      table.append(name == spec.names[0] ? "| `" : ", `").append(name).append("`");
    table.append(" | ")
        .append(spec.field.get({}))
        .append(spec.is_live() ? " | yes | " : " | | ")
        .append(spec.meaning)
        .append(" |\n");
  }
  const std::string manual = ReadFile(DATACACHE_SOURCE_DIR "/docs/settings.md");
  for (const auto& [group, table] : tables) {
    const std::string section = "\n### "s.append(group).append(
        "\n\n| Name | Default | Live | Meaning |\n|---|---|---|---|\n" + table + "\n");
    EXPECT_TRUE(manual.find(section) != std::string::npos)
        << "docs/settings.md should have:" << section;
  }
}

TEST_F(SettingsFile, SetOptionsRefusesExactlyTheSettingsThatAreNotListedAsLive) {
  options.block_cache.disks[0].in_memory = true;
  options.block_cache.disks[0].capacity_bytes = MiB(64);
  Open();
  const Options before = cache->options();
  for (const internal::SettingSpec& spec : internal::AllSettings()) {
    Options after = before;
    for (const char* const value : {"false", "true", "lru", "pread", "never", "7", "32K"}) {
      if (spec.field.get(after) == spec.field.get(before))
        static_cast<void>(spec.field.set(after, value));
    }
    if (spec.names[0] == "file_cache_path") after.block_cache.disks[0].path = "other";
    EXPECT_EQ(cache->SetOptions(after).code() != StatusCode::kNeedsRestart, spec.is_live())
        << spec.names[0];
    ASSERT_OK(cache->SetOptions(before));
  }
}

TEST_F(SettingsFile, ARefusedIoUringNamesItsSetting) {
  const Options loaded = ValueOf(Load("datacache_disk_io_engine = io_uring", options));
  RunInChild([&] {
    ForbidSystemCall(SYS_io_uring_setup, EPERM);
    EXPECT_TRUE(HasCode(DataCache::Open(loaded), StatusCode::kUnsupported,
                        "(in a settings file: datacache_disk_io_engine = io_uring)"));
  });
}

TEST_F(SettingsFile, OneOfOurNamesWithAnotherWordInItIsNoSlip) {
  EXPECT_EQ(Read("disable_pk_storage_page_cache = true\npk_storage_page_cache_limit = 10%"),
            Values());
  EXPECT_EQ(notes.size(), 2);
  EXPECT_TRUE(Refuses("datacache_mem_size_mb = 1", "did you mean datacache_mem_size?"));
}

TEST_F(SettingsFile, TheDisksSizeIsNotGivenToMemoryBesideThem) {
  const Options base{
      .block_cache = {
          .disks = {{"/a"}, {.path = "fast", .capacity_bytes = MiB(4), .in_memory = true}}}};
  const Options loaded = ValueOf(Load("datacache_disk_size = 500G", base));
  EXPECT_EQ(loaded.block_cache.disks[0].capacity_bytes, MiB(500 << 10));
  EXPECT_EQ(loaded.block_cache.disks[1].capacity_bytes, MiB(4));
  EXPECT_EQ(Changed(loaded).at("datacache_disk_size"), "500G");
}

TEST_F(SettingsFile, ASizeThatIsTakenAsAutoReplacesAnEarlierFilesSize) {
  const Options first = ValueOf(Load("datacache_disk_path = /a\ndatacache_disk_size = 50G"));
  const Options both =
      ValueOf(Load("datacache_disk_size = 0\ndatacache_auto_adjust_enable = true", first));
  EXPECT_EQ(both.block_cache.disks.at(0).capacity_bytes, std::nullopt);
}

TEST_F(SettingsFile, ATildeIsTheHomeDirectory) {
  RunInChild([&] {
    setenv("HOME", "/home/ann", 1);
    EXPECT_EQ(Read("datacache_disk_path = ~/.cache/dc; ~; /a/~").at("datacache_disk_path"),
              "/home/ann/.cache/dc;/home/ann;/a/~");
    EXPECT_EQ(Read(R"(file_cache_path = [{"path":"~/a"},{"path":"~","storage":"memory"}])")
                  .at("datacache_disk_path"),
              "/home/ann/a;~");
    unsetenv("HOME");
    EXPECT_TRUE(Refuses("datacache_disk_path = ~/a", "needs HOME"));
  });
}

TEST_F(SettingsFile, WritingBackWhatIsListedChangesNoWayOfFilling) {
  for (const Fill fill : {Fill::kNone, Fill::kSync, Fill::kAsync}) {
    options.scan.fill = fill;
    Open();
    ASSERT_OK(cache->Set("enable_datacache_async_populate_mode",
                         fill == Fill::kAsync ? "true" : "false"));
    EXPECT_EQ(cache->options().scan.fill, fill);
  }
  ASSERT_OK(cache->Set("enable_datacache_async_populate_mode", "false"));
  EXPECT_EQ(cache->options().scan.fill, Fill::kSync);
}

TEST_F(SettingsFile, TheOptionsThatNeitherEngineHasHaveNames) {
  const Options loaded = ValueOf(Load(R"(datacache_engine = starcache
datacache_memory_disk_size = 1G
datacache_memory_tier_size = 2G
datacache_high_priority_page_percent = 10
datacache_disk_io_engine = pread
datacache_slru_protected_percent = 20
datacache_max_file_count = 30
datacache_size_estimates_enable = false
datacache_max_source_request_size = 1M
datacache_max_read_ahead_size = 2M
datacache_prefetch_threads = 3
datacache_fill_table_types = jdbc, Delta Lake;
datacache_result_cache_enable = false
datacache_cluster_node_id = be-1
datacache_cluster_group = etl
datacache_result_sharing_enable = false
datacache_member_history_seconds = 40
datacache_peer_timeout_ms = 50ms
)"));
  EXPECT_EQ(loaded.block_cache.memory_capacity_bytes, MiB(1024));
  EXPECT_EQ(loaded.page_cache.high_priority_percent, 10);
  EXPECT_EQ(loaded.block_cache.io_engine, IoEngine::kPread);
  EXPECT_EQ(loaded.block_cache.protected_percent, 20);
  EXPECT_EQ(loaded.block_cache.max_file_count, 30);
  EXPECT_FALSE(loaded.block_cache.estimate_sizes);
  EXPECT_EQ(loaded.scan.max_source_request_bytes, MiB(1));
  EXPECT_EQ(loaded.scan.max_read_ahead_bytes, MiB(2));
  EXPECT_EQ(loaded.scan.prefetch_threads, 3);
  EXPECT_EQ(loaded.scan.fill_table_types, (std::vector{"jdbc"s, "Delta Lake"s}));
  EXPECT_FALSE(loaded.result_cache.enabled);
  EXPECT_EQ(loaded.cluster.node_id, "be-1");
  EXPECT_EQ(loaded.cluster.group, "etl");
  EXPECT_FALSE(loaded.cluster.share_results);
  EXPECT_EQ(loaded.cluster.history_time.count(), 40);
  EXPECT_EQ(loaded.cluster.peer_timeout.count(), 50);
}

TEST_F(SettingsFile, TableTypesMayBeSpelledAsTheEnginesDo) {
  Open();
  const auto fills = [&](const std::string& type) {
    return cache->DecideFill({.table_type = type}).fill != Fill::kNone;
  };
  for (const char* type :
       {"OLAP", "cloud_native", "delta", "HMS_EXTERNAL_TABLE", "ICEBERG_EXTERNAL_TABLE"})
    EXPECT_TRUE(fills(type)) << type;
  EXPECT_FALSE(fills("JDBC_EXTERNAL_TABLE"));
  ASSERT_OK(cache->Set("datacache_fill_table_types", "delta"));
  EXPECT_TRUE(fills("Delta Lake"));
  EXPECT_FALSE(fills("OLAP"));
}

}  // namespace
}  // namespace datacache::test
