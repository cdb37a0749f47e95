// How calls report failure. The library throws nothing of its own but std::bad_alloc.
#pragma once

#include <cassert>
#include <optional>
#include <string>
#include <utility>

namespace datacache {

// The numeric values are sent between nodes, so they never change. Later releases may add codes at
// the end.
enum class StatusCode {
  kOk,
  kInvalidArgument,
  kNotFound,       // also: a cache miss
  kBusy,           // another owner has the directory, or a queue is full
  kSourceChanged,  // the remote file is no longer the version that was opened
  kIoError,
  kCancelled,
  kDeadlineExceeded,
  kNoSpace,      // the cache has no room for this
  kUnsupported,  // a newer disk format, or a feature that the system refuses
  kPermissionDenied,
  kDisabled,          // that cache, or that mode of it, is switched off
  kNonDeterministic,  // the query's result may not be kept
  kUnversioned,       // a file or a dependency has no version, so a change could not be noticed
  kTooRecent,         // the data was updated within the ResultCache's settle_time
  kTooLarge,
  kNeedsRestart,  // the option cannot change while the cache is open
};

// The outcome of a call: OK, or an error with a code for programs and a message for people.
class [[nodiscard]] Status {
 public:
  Status() = default;  // OK
  Status(StatusCode code, std::string message) : code_(code), message_(std::move(message)) {}

  bool ok() const { return code_ == StatusCode::kOk; }
  StatusCode code() const { return code_; }
  const std::string& message() const { return message_; }
  std::string ToString() const;  // "OK", or the code's name and the message

 private:
  StatusCode code_ = StatusCode::kOk;
  std::string message_;
};

// Either a value, or the error that explains why there is none. Dereference it only when ok().
template <typename T>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}       // NOLINT(google-explicit-constructor)
  Result(Status error) : status_(std::move(error)) {  // NOLINT(google-explicit-constructor)
    if (status_.ok()) status_ = Status(StatusCode::kInvalidArgument, "a Result with no value");
  }

  bool ok() const { return value_.has_value(); }
  const Status& status() const { return status_; }

  T& operator*() & { return *Get(*this); }
  const T& operator*() const& { return *Get(*this); }
  T operator*() && { return std::move(*Get(*this)); }
  T* operator->() { return Get(*this); }
  const T* operator->() const { return Get(*this); }

 private:
  template <typename Self>
  static auto* Get(Self& self) {
    assert(self.ok());
    return &*self.value_;
  }

  Status status_;
  std::optional<T> value_;
};

}  // namespace datacache
