#include "io/transfer.h"

#include <gtest/gtest.h>

#include <cerrno>

#include "support/bytes.h"

namespace datacache::internal {
namespace {

class TransferTest : public testing::Test {
 protected:
  test::Bytes memory = test::Bytes(32768);
  std::vector<IoOp> ops = {
      {4096, &memory[0], 8192}, {12288, &memory[16384], 4096}, {65536, &memory[24576], 4096}};
  Transfer transfer{};
};

TEST_F(TransferTest, JoinsOnlyAdjacentOperations) {
  EXPECT_EQ(transfer.Begin(ops, 1).size(), 1);
  EXPECT_EQ(transfer.vectors().size(), 2);
}

TEST_F(TransferTest, ResumesAfterAShortResult) {
  transfer.Begin(ops, 1);
  EXPECT_FALSE(transfer.Advance(8200, Direction::kRead));
  EXPECT_EQ(transfer.offset(), 4096 + 8200);
  ASSERT_EQ(transfer.vectors().size(), 1);
  EXPECT_EQ(transfer.vectors()[0].iov_base, &memory[16384 + 8]);
  EXPECT_TRUE(transfer.Advance(4088, Direction::kRead));
  EXPECT_EQ(FirstError(ops), 0);
}

TEST_F(TransferTest, ResumesDirectIoAtAnAlignedOffset) {
  transfer.Begin(ops, 4096);
  EXPECT_FALSE(transfer.Advance(5000, Direction::kRead));
  EXPECT_EQ(transfer.offset(), 8192);
}

TEST_F(TransferTest, FailsOnlyTheOperationsThatWereNotDone) {
  transfer.Begin(ops, 1);
  EXPECT_FALSE(transfer.Advance(8192, Direction::kRead));
  EXPECT_TRUE(transfer.Advance(0, Direction::kRead));
  EXPECT_EQ(ops[0].error, 0);
  EXPECT_EQ(ops[1].error, ENODATA);
}

TEST_F(TransferTest, GivesUpWhenThereIsNoProgress) {
  for (const int64_t result : {-EINTR, -EAGAIN, 100}) {
    transfer.Begin(ops, 4096);
    int tries = 1;
    while (!transfer.Advance(result, Direction::kWrite)) ASSERT_LT(++tries, 100);
    EXPECT_GT(tries, 1);
    EXPECT_NE(ops[0].error, 0);
  }
}

}  // namespace
}  // namespace datacache::internal
