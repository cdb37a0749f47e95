#include "datacache/status.h"

namespace datacache {
namespace {

const char* NameOf(StatusCode code) {
  switch (code) {
    case StatusCode::kOk:
      return "OK";
    case StatusCode::kInvalidArgument:
      return "invalid argument";
    case StatusCode::kNotFound:
      return "not found";
    case StatusCode::kBusy:
      return "busy";
    case StatusCode::kSourceChanged:
      return "source changed";
    case StatusCode::kIoError:
      return "I/O error";
    case StatusCode::kCancelled:
      return "cancelled";
    case StatusCode::kDeadlineExceeded:
      return "deadline exceeded";
    case StatusCode::kNoSpace:
      return "no space";
    case StatusCode::kUnsupported:
      return "unsupported";
    case StatusCode::kPermissionDenied:
      return "permission denied";
    case StatusCode::kDisabled:
      return "disabled";
    case StatusCode::kNonDeterministic:
      return "non-deterministic";
    case StatusCode::kUnversioned:
      return "unversioned";
    case StatusCode::kTooRecent:
      return "too recent";
    case StatusCode::kTooLarge:
      return "too large";
    case StatusCode::kNeedsRestart:
      return "needs a restart";
  }
  return "unknown error";
}

}  // namespace

std::string Status::ToString() const {
  std::string text = NameOf(code_);
  if (!ok() && !message_.empty()) text.append(": ").append(message_);
  return text;
}

}  // namespace datacache
