#include "adapters/http/range_read.h"

#include <algorithm>

#include "base/return_if_error.h"

namespace datacache::internal {

// The target of a redirect is often signed for a short time, or only for HEAD. So the target is
// tried only once, and after any failure the next request starts from the original URL.
Request RangeRead::Begin() {
  asked_url_ = std::exchange(target_, address_.url);
  begun_at_ = wanted_.offset;
  download_.reset();
  Request request{asked_url_, false, version_.Preconditions()};
  if (!version_.is_decoded()) {
    request.headers.push_back("Range: bytes=" + std::to_string(wanted_.offset) + "-" +
                              std::to_string(wanted_.offset + wanted_.out.size() - 1));
  }
  return request;
}

bool RangeRead::OnResponse(const Response& response) {
  verdict_ = Judge(response);
  position_ = response.range_first.value_or(0);
  came_whole_ = verdict_.ok() && !response.IsRange();
  if (!came_whole_) return verdict_.ok();
  if (!space_) return false;
  Result<std::shared_ptr<Download>> download =
      Download::Begin(space_, version_.size_bytes(), version_.is_decoded());
  verdict_ = download.status();
  if (download.ok()) download_ = *download;
  return download.ok();
}

bool RangeRead::OnBody(std::span<const std::byte> bytes) {
  if (download_) {
    verdict_ = download_->Append(bytes);
    return verdict_.ok() && download_->size_bytes() <= version_.size_bytes();
  }
  const size_t skipped = std::min<uint64_t>(bytes.size(), wanted_.offset - position_);
  const size_t taken = std::min(bytes.size() - skipped, wanted_.out.size());
  std::copy_n(bytes.data() + skipped, taken, wanted_.out.data());
  position_ += skipped + taken;
  wanted_ = {wanted_.offset + taken, wanted_.out.subspan(taken)};
  return !wanted_.out.empty();
}

Result<bool> RangeRead::Finish(const Response& response) {
  if (!verdict_.ok() && !came_whole_ && asked_url_ != address_.url) {
    const bool has_expired =
        response.status >= 400 && verdict_.code() != StatusCode::kSourceChanged;
    if (has_expired) expired_url_ = asked_url_;
    return false;
  }
  RETURN_IF_ERROR(verdict_);
  if (download_ && download_->size_bytes() != version_.size_bytes())
    return Status(StatusCode::kSourceChanged, "the object changed: its body has another length");
  RETURN_IF_ERROR(download_ ? download_->Finish() : Status());
  if (!came_whole_ && wanted_.offset == begun_at_)
    return Status(StatusCode::kIoError, "the response ended before the range");
  target_ = response.url;
  return came_whole_ || wanted_.out.empty();
}

// A target that has expired may be replaced by one that differs only in its query, whatever the
// tokens there are called. The version must still be the same.
Status RangeRead::CheckPlace(const Response& response) const {
  const auto without_query = [](std::string_view url) { return url.substr(0, url.find('?')); };
  const bool is_known_target = asked_url_ != address_.url && response.url == asked_url_;
  const bool is_renewal =
      version_.TellsVersionsApart() && without_query(response.url) == without_query(expired_url_);
  return is_known_target || is_renewal ? Status() : version_.CheckPlace(response);
}

Status RangeRead::Judge(const Response& response) const {
  const bool has_bytes = response.status == 200 || response.status == 206;
  if (has_bytes || response.status == 412) RETURN_IF_ERROR(CheckPlace(response));
  if (response.status == 412 || response.status == 416 || response.status == 404 ||
      response.status == 410) {
    return {StatusCode::kSourceChanged,
            "the object changed or is gone: " + ErrorOf(response).message() +
                (response.status == 412 ? kReplicaAdvice : "")};
  }
  if (!has_bytes) return ErrorOf(response);
  RETURN_IF_ERROR(version_.Check(response));
  // A 200 with a Content-Range is surely a range only if it is shorter than the object. Otherwise
  // it could be a range or the whole object, so it is accepted only if it starts at 0, where both
  // readings agree.
  const bool fits = response.IsRange() ? !version_.is_decoded() && response.range_first &&
                                             *response.range_first <= wanted_.offset
                                       : response.range_first.value_or(0) == 0;
  return fits ? Status()
              : Status(StatusCode::kIoError,
                       "the server answered with another range than was asked for");
}

}  // namespace datacache::internal
