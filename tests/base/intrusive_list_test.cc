#include "base/intrusive_list.h"

#include <gtest/gtest.h>

#include <string>

namespace datacache::test {
namespace {

struct Letter {
  char letter;
  internal::ListLinks<Letter> links{};
};
using Letters = internal::IntrusiveList<Letter>;

std::string Spelling(const Letters& list) {
  std::string word;
  for (const Letter* item = list.front(); item != nullptr; item = Letters::Next(item))
    word += item->letter;
  return word;
}

TEST(IntrusiveList, ItemsJoinAtEitherEndAndLeaveFromAnywhere) {
  Letter a{'a'};
  Letter b{'b'};
  Letter c{'c'};
  Letters list;
  list.PushBack(&b);
  list.PushFront(&a);
  list.PushBack(&c);
  EXPECT_EQ(Spelling(list), "abc");
  list.Remove(&b);
  list.Remove(&c);
  list.PushBack(&b);
  EXPECT_EQ(Spelling(list), "ab");
  list.Remove(&a);
  list.Remove(&b);
  EXPECT_TRUE(list.empty());
}

#ifndef NDEBUG
TEST(IntrusiveListDeathTest, AWrongLinkStateIsCaught) {
  Letter a{'a'};
  Letter b{'b'};
  Letters list;
  Letters other;
  list.PushBack(&a);
  EXPECT_DEATH(list.PushBack(&a), "Assertion");
  EXPECT_DEATH(other.Remove(&a), "Assertion");
  list.PushBack(&b);
  list.Remove(&b);
  EXPECT_DEATH(list.Remove(&b), "Assertion");
}
#endif

}  // namespace
}  // namespace datacache::test
