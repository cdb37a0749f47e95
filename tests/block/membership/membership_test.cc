// Who may join a shared cache, and whose settings hold.
#include <fcntl.h>
#include <sys/stat.h>

#include <fstream>

#include "block/membership/shared_directory.h"
#include "datacache/tools.h"
#include "support/sharing_fixture.h"

namespace datacache::test {
namespace {

using Joining = SharingFixture;
using internal::SharedDirectory;

TEST_F(Joining, TheSettingsOfThoseThatAreRunningHoldAndThatIsLogged) {
  auto first = Join();
  ReadIn(*first, {1, MiB(1)});
  options.block_cache.disks[0].capacity_bytes = MiB(1);
  options.block_cache.block_size_bytes = 2 * kBlock;
  options.block_cache.policy = EvictionPolicy::kLru;
  options.block_cache.start_empty = true;
  options.block_cache.memory_tier_bytes = MiB(2);
  Open();
  EXPECT_TRUE(
      Logged("their settings hold: block_cache.disks[0].capacity_bytes (16777216, not "
             "1048576), block_cache.block_size_bytes (65536, not 131072), "
             "block_cache.policy, block_cache.start_empty"));
  first.reset();
  EXPECT_EQ(Read({1, MiB(1)}), 0U);
  EXPECT_EQ(disk().capacity_bytes, MiB(16));
  EXPECT_EQ(blocks().options().policy, EvictionPolicy::kSlru);
  EXPECT_EQ(blocks().options().memory_tier_bytes, MiB(2));

  Open();  // now it is the first
  EXPECT_EQ(disk().capacity_bytes, MiB(1));
  EXPECT_EQ(disk().block_count, 0U);
}

TEST_F(Joining, AResizeByAnyMemberHoldsForAllWhenItReturns) {
  Open();
  const auto guest = Join();
  const auto other_guest = Join();
  Read({1, MiB(8)});
  ASSERT_OK(guest->block_cache().SetCapacity(0, MiB(2)));
  EXPECT_LE(AllocatedBytes(directory.path()), MiB(2));
  ASSERT_OK(other_guest->Set("datacache_memory_tier_size", "1M"));
  for (DataCache* const member : {cache.get(), guest.get(), other_guest.get()})
    EXPECT_EQ(member->options().block_cache.disks[0].capacity_bytes, MiB(2));
  EXPECT_EQ(blocks().options().memory_tier_bytes, 0U);
  EXPECT_TRUE(HasCode(guest->Set("datacache_multi_process", "false"), StatusCode::kNeedsRestart));
}

TEST_F(Joining, MembersThatStartAtOnceAgreeOnOneBlockSizeAndOneOwner) {
  for (int round = 0; round < 5; ++round) {
    std::array<std::unique_ptr<DataCache>, 4> members;
    RunThreads(members.size(), [&](size_t i) {
      Options own = options;
      own.block_cache.block_size_bytes = kBlock << i;
      members[i] = ValueOf(TryJoin(own));
    });
    EXPECT_EQ(std::ranges::count_if(members, [](const auto& each) { return IsOwner(*each); }), 1);
    for (const auto& member : members)
      EXPECT_EQ(member->block_cache().block_size_bytes(),
                members[0]->block_cache().block_size_bytes());
  }
}

TEST_F(Joining, ACacheWithoutTheOptionAndOneWithItKeepEachOtherOut) {
  Options alone = options;
  alone.block_cache.multi_process = false;
  Open();
  EXPECT_TRUE(HasCode(TryJoin(alone), StatusCode::kBusy, "unless all of them set"));
  Close();
  const auto first = ValueOf(TryJoin(alone));
  EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kBusy, "is in use"));
}

TEST_F(Joining, AnotherReleaseIsRefusedByName) {
  auto other = ValueOf(SharedDirectory::Open(directory.path(), 0, /*release=*/2'013'004));
  EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kUnsupported, "in use by release 2.13.4"));
  other.reset();
  EXPECT_OK(TryOpen());
}

TEST_F(Joining, AnotherListOfDirectoriesIsRefused) {
  const DiskOptions a{directory.path() / "a", MiB(4)};
  const DiskOptions b{directory.path() / "b", MiB(4)};
  const DiskOptions c{directory.path() / "c", MiB(4)};
  options.block_cache.disks = {a, b};
  const auto first = Join();
  for (const std::vector<DiskOptions>& disks : {std::vector{a}, {b}, {b, a}, {c, b}}) {
    options.block_cache.disks = disks;
    EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kBusy, "another list of directories"));
  }
  options.block_cache.disks = {{directory.path() / "c/../a/", MiB(4)}, b};
  EXPECT_OK(TryOpen());
}

TEST_F(Joining, OnlyPersistentDirectoriesCanBeShared) {
  options.block_cache.persistent = false;
  EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kInvalidArgument, "block_cache.persistent"));
  options.block_cache.persistent = true;
  options.block_cache.disks.clear();
  EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kInvalidArgument, "only directories"));
  options.block_cache.enabled = false;
  EXPECT_OK(TryOpen());
}

TEST_F(Joining, APathMayBeFarLongerThanASocketsAddress) {
  for (int i = 0; i < 12; ++i) options.block_cache.disks[0].path /= std::string(250, 'x');
  Open();
  Read({1, kBlock});
  const auto guest = Join();
  EXPECT_EQ(ReadIn(*guest, {1, kBlock}), 0U);
  EXPECT_FALSE(IsOwner(*guest));
}

// The kernel mounts this without a server. It answers statfs by itself to those who may not use it.
TEST_F(Joining, AFileSystemThatOtherMachinesMayUseIsRefused) {
  EXPECT_EQ(internal::NetworkFileSystemName(0x6969), "NFS");
  EXPECT_EQ(internal::NetworkFileSystemName(0xEF53), "");
  RunInChild([&] {
    const int device = open("/dev/fuse", O_RDWR | O_CLOEXEC);
    if (device < 0 ||
        !MountPrivately("fuse", directory.path(),
                        "fd=" + std::to_string(device) + ",rootmode=40000,user_id=1,group_id=1")) {
      GTEST_SKIP() << "cannot mount FUSE";
    }
    EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kUnsupported, "is on FUSE"));
  });
}

TEST_F(Joining, AnotherUserGetsNothing) {
  if (geteuid() != 0) GTEST_SKIP() << "needs to change its user";
  ASSERT_EQ(chmod(directory.path().c_str(), 0777), 0);
  ChildProcess stranger([&] {
    ASSERT_EQ(setuid(65534), 0);
    StopSelf();
    EXPECT_TRUE(HasCode(TryOpen(), StatusCode::kPermissionDenied));
    const internal::Descriptor fd(open(directory.path().c_str(), O_RDONLY | O_CLOEXEC));
    const internal::SocketAddress address{fd.get(), directory.path(),
                                          FileEndingIn(directory.path(), ".socket").filename()};
    EXPECT_TRUE(HasCode(internal::Connection::Open(address), StatusCode::kPermissionDenied));
  });
  ASSERT_TRUE(stranger.AwaitPause());
  const mode_t mask = umask(0);
  Open();
  umask(mask);
  for (const auto& entry : std::filesystem::directory_iterator(directory.path()))
    EXPECT_EQ(static_cast<int>(entry.status().permissions()), 0600) << entry.path();
  stranger.Continue();
  EXPECT_EQ(stranger.Wait(), ChildProcess::Outcome::kPassed);
}

TEST_F(Joining, AVolumeThatIsFullAtTheStartCostsOnlySpeed) {
  ShortenSilenceLimit();
  RunInChild([&] {
    if (!MountPrivately("tmpfs", directory.path(), "size=4m")) GTEST_SKIP() << "cannot mount";
    std::ofstream(directory.path() / "filler") << std::string(MiB(5), 'x');
    Open();
    EXPECT_TRUE(Logged("stores nothing for now"));
    EXPECT_EQ(Read({1, kBlock}) + Read({1, kBlock}), 2 * kBlock);
    EXPECT_EQ(disk().state, DiskState::kFailed);
    std::filesystem::remove(directory.path() / "filler");
    EXPECT_TRUE(Eventually([&] { return Read({1, kBlock}) == 0; }));
    Close();
  });
}

TEST_F(Joining, TheToolsWorkOnAnyDirectoryOfACacheThatIsInUse) {
  options.block_cache.disks = {{directory.path() / "a", MiB(4)}, {directory.path() / "b", MiB(4)}};
  options.block_cache.memory_tier_bytes = MiB(8);
  Open();
  const auto guest = Join();
  const RemoteFile file(1, MiB(1));
  ReadIn(*guest, file, {.table = "t"});
  ASSERT_OK(blocks().SetTableTtl("t", std::chrono::hours(1)));
  const std::filesystem::path second = directory.path() / "b";
  const DirectoryReport report = ValueOf(InspectDirectory(second));
  EXPECT_EQ(report.block_count, disk(1).block_count);
  EXPECT_EQ(report.block_size_bytes, kBlock);
  EXPECT_EQ(report.table_bytes.at("t"), disk(1).block_count * kBlock);
  EXPECT_EQ(report.table_ttls.size(), 1U);

  EXPECT_EQ(ValueOf(VerifyDirectory(second)).damaged_block_count, 0U);
  FlipByte(FileEndingIn(second, ".data"), 10);
  EXPECT_EQ(ValueOf(VerifyDirectory(second)).damaged_block_count, 1U);
  ASSERT_OK(ClearDirectory(second));
  EXPECT_EQ(ReadIn(*guest, Rewritten(file)), MiB(1));
  EXPECT_EQ(disk(0).capacity_bytes, MiB(4));
}

}  // namespace
}  // namespace datacache::test
