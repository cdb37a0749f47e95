#include "adapters/http/range_source.h"

#include <algorithm>
#include <deque>

namespace datacache::internal {

// A server may answer with more than the range, as one that ignores Range does, or with less. This
// takes what it needs from whatever comes, and asks again for the rest.
class RangeSource::RangeRead final : public Exchange {
 public:
  RangeRead(RangeSource& source, ReadRequest wanted) : source_(source), wanted_(wanted) {
    const std::lock_guard lock(source_.mutex_);
    url_ = source_.final_url_;
  }

  const std::string& origin() const override { return source_.address_.origin; }

  Request Begin() override {
    Request request{url_, false, source_.version_.Preconditions()};
    request.headers.push_back("Range: bytes=" + std::to_string(wanted_.offset) + "-" +
                              std::to_string(wanted_.offset + wanted_.out.size() - 1));
    begun_at_ = wanted_.offset;
    return request;
  }

  bool OnResponse(const Response& response) override {
    verdict_ = Judge(response);
    position_ = response.range_first.value_or(0);
    return verdict_.ok();
  }

  bool OnBody(std::span<const std::byte> bytes) override {
    const size_t skipped = std::min<uint64_t>(bytes.size(), wanted_.offset - position_);
    const size_t taken = std::min(bytes.size() - skipped, wanted_.out.size());
    std::copy_n(bytes.data() + skipped, taken, wanted_.out.data());
    position_ += skipped + taken;
    wanted_ = {wanted_.offset + taken, wanted_.out.subspan(taken)};
    return !wanted_.out.empty();
  }

  Result<bool> Finish(const Response& response) override {
    // The target of a redirect is often signed for a short time, or for HEAD alone.
    if (response.status >= 400 && response.status <= 410 && url_ != source_.address_.url) {
      url_ = source_.address_.url;
      return false;
    }
    if (!verdict_.ok()) return verdict_;
    if (wanted_.offset == begun_at_)
      return Status(StatusCode::kIoError, "the response ended before the range");
    if (response.url != url_) {
      const std::lock_guard lock(source_.mutex_);
      source_.final_url_ = response.url;
    }
    return wanted_.out.empty();
  }

 private:
  Status Judge(const Response& response) const {
    const bool has_bytes = response.status == 200 || response.status == 206;
    if (Status same = source_.version_.CheckPlace(response);
        !same.ok() && (has_bytes || response.status == 412))
      return same;
    if (response.status == 412 || response.status == 416 || response.status == 404 ||
        response.status == 410) {
      return {StatusCode::kSourceChanged,
              "the object changed or is gone: " + ErrorOf(response).message()};
    }
    if (!has_bytes) return ErrorOf(response);
    if (Status same = source_.version_.Check(response); !same.ok()) return same;
    // A 200 that carries a Content-Range could mean either, unless it is shorter than the object.
    // Else it is taken only where both agree.
    const bool is_range =
        response.status == 206 ||
        (response.content_length && response.content_length < response.range_total);
    const bool fits = is_range ? response.range_first && *response.range_first <= wanted_.offset
                               : response.range_first.value_or(0) == 0;
    return fits ? Status()
                : Status(StatusCode::kIoError,
                         "the server answered with another range than was asked for");
  }

  RangeSource& source_;
  ReadRequest wanted_;  // what is still missing
  std::string url_;
  uint64_t begun_at_ = 0;
  uint64_t position_ = 0;  // of the next byte of the body
  Status verdict_;
};

Status RangeSource::ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) {
  const ReadRequest request{offset, out};
  return ReadMany({&request, 1}, context);
}

Status RangeSource::ReadMany(std::span<const ReadRequest> requests, const CallContext& context) {
  std::deque<RangeRead> reads;
  std::vector<Exchange*> exchanges;
  for (const ReadRequest& request : requests) {
    if (request.out.empty()) continue;
    if (request.offset > version_.size_bytes() ||
        request.out.size() > version_.size_bytes() - request.offset) {
      return {StatusCode::kInvalidArgument,
              address_.name + ": the range reaches past the end of the object"};
    }
    exchanges.push_back(&reads.emplace_back(*this, request));
  }
  return engine_->Run(exchanges, address_.name, context);
}

}  // namespace datacache::internal
