#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "support/cache_fixture.h"
#include "support/fake_clock.h"

namespace datacache::test {

// Several caches in one process, on simulated disks and one clock, joined by plain calls.
class ClusterFixture : public testing::Test {
 public:
  class Member final : public CacheFixture {
   public:
    void TestBody() override {}

    // Sees each call that another node makes of this one, once it has been answered. It may damage
    // the answer, take time, throw or fail.
    std::function<Status(std::span<PeerRead> reads, PeerResults* results)> fault;
    std::atomic<uint64_t> call_count = 0;
    std::function<void(const CallContext&)> on_read;  // runs before a read of blocks is answered
  };

  // Adds and opens a node, after `configure`. It has no members yet.
  Member& Add(const std::string& id, const std::function<void(Options&)>& configure = {});
  Member& node(const std::string& id) { return *members_.at(id); }

  // Gives every node the same members. Each letter is a node's id, and a capital letter puts that
  // node in the group "other".
  void SetMembers(std::string_view ids);

  // A file of four blocks, or a query, that this member owns now.
  RemoteFile FileOwnedBy(const std::string& id, uint64_t size_bytes = 4 * kBlock);
  QueryKey QueryOwnedBy(const std::string& id);

  const std::shared_ptr<FakeClock> clock = std::make_shared<FakeClock>();

 private:
  uint64_t last_seed_ = 0;
  std::map<std::string, std::unique_ptr<Member>> members_;
};

}  // namespace datacache::test
