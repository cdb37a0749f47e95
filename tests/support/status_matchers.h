#pragma once

#include <gtest/gtest.h>

#include <stdexcept>
#include <string_view>
#include <utility>

#include "datacache/status.h"

namespace datacache::test {

inline Status StatusOf(const Status& status) { return status; }

template <typename T>
Status StatusOf(const Result<T>& result) {
  return result.status();
}

// For EXPECT_TRUE: whether a Status or a Result has this code, and these words in its message.
template <typename T>
testing::AssertionResult HasCode(const T& outcome, StatusCode code, std::string_view words = {}) {
  const Status status = StatusOf(outcome);
  const bool matches = status.code() == code && status.message().find(words) != std::string::npos;
  return testing::AssertionResult(matches) << status.ToString();
}

// The value of a Result; an error ends the test.
template <typename T>
T ValueOf(Result<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

}  // namespace datacache::test

#define EXPECT_OK(outcome) \
  EXPECT_TRUE(::datacache::test::HasCode((outcome), ::datacache::StatusCode::kOk))
#define ASSERT_OK(outcome) \
  ASSERT_TRUE(::datacache::test::HasCode((outcome), ::datacache::StatusCode::kOk))
