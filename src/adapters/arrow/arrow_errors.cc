#include "adapters/arrow/arrow_errors.h"

#include <algorithm>
#include <array>
#include <cerrno>

#include <arrow/util/io_util.h>

namespace datacache::internal {

arrow::Status ToArrow(const Status& status) {
  switch (status.code()) {
    case StatusCode::kOk:
      return {};
    case StatusCode::kInvalidArgument:
      return arrow::Status::Invalid(status.message());
    case StatusCode::kCancelled:
    case StatusCode::kDeadlineExceeded:
      return arrow::Status::Cancelled(status.message());
    default:
      return arrow::Status::IOError(status.message());
  }
}

// Arrow's clients of object stores tell the cause only in words.
bool MeansUnreachable(const arrow::Status& error) {
  constexpr std::array kNumbers{ECONNREFUSED, ECONNRESET, EHOSTUNREACH, ENETUNREACH, ETIMEDOUT};
  constexpr std::array kWords{"AWS Error NETWORK_CONNECTION",
                              "AWS Error REQUEST_TIMEOUT",
                              "AWS Error SERVICE_UNAVAILABLE",
                              "AWS Error INTERNAL_FAILURE",
                              "AWS Error SLOW_DOWN",
                              "AWS Error THROTTLING",
                              "AWS Error UNKNOWN (HTTP status 5",
                              "AWS Error UNKNOWN (HTTP status 408",
                              "AWS Error UNKNOWN (HTTP status 429",
                              "google::cloud::Status(UNAVAILABLE",
                              "google::cloud::Status(DEADLINE_EXCEEDED"};
  if (const int number = arrow::internal::ErrnoFromStatus(error); number != 0)
    return std::ranges::count(kNumbers, number) > 0;
  return std::ranges::any_of(
      kWords, [&](const char* words) { return error.message().find(words) != std::string::npos; });
}

}  // namespace datacache::internal
