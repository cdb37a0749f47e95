#include "cluster/peer_link.h"

#include <gtest/gtest.h>

#include "support/status_matchers.h"

namespace datacache::test {
namespace {

TEST(PeerLink, EachOutcomeIsCountedAndBacksOffAfterItsOwnNumberOfCalls) {
  using Outcome = internal::PeerLink::Outcome;
  struct Case {
    Outcome outcome;
    uint64_t call_count;  // of 5 attempts
    uint64_t error_count;
  };
  for (const Case& expected : {Case{Outcome::kAnswered, 5, 0},
                               {Outcome::kAbandoned, 5, 0},
                               {Outcome::kAnsweredSlowly, 3, 0},
                               {Outcome::kCutShort, 3, 3},
                               {Outcome::kFailed, 1, 1}}) {
    internal::PeerLink link({"a"}, {});
    for (int i = 0; i < 5 && link.BeginCall({}).ok(); ++i)
      link.Record(expected.outcome, {StatusCode::kIoError, "down"}, {});
    EXPECT_EQ(link.stats().call_count, expected.call_count);
    EXPECT_EQ(link.stats().error_count, expected.error_count);
    EXPECT_EQ(link.stats().is_left_alone, expected.call_count < 5);
  }
}

TEST(PeerLink, ItTriesToConnectUntilThatSucceedsAndThenKeepsTheConnection) {
  struct Silent : Peer {
    Status Read(const FileId&, uint32_t, std::span<PeerRead>, const CallContext&) override {
      return {};
    }
  };
  internal::PeerLink link({"a"}, {});
  int connect_count = 0;
  const PeerConnector connect = [&](const Node&) -> Result<std::shared_ptr<Peer>> {
    EXPECT_EQ(link.stats().node_id, "a") << "the link's mutex is free";
    if (++connect_count == 1) return Status(StatusCode::kNotFound, "no route");
    return std::shared_ptr<Peer>(std::make_shared<Silent>());
  };
  EXPECT_TRUE(HasCode(link.Connection(connect), StatusCode::kIoError, "no route"));
  for (int i = 0; i < 2; ++i) EXPECT_OK(link.Connection(connect));
  EXPECT_EQ(connect_count, 2);
}

}  // namespace
}  // namespace datacache::test
