#include "adapters/http/probe.h"

#include <algorithm>

#include "adapters/common/text.h"
#include "adapters/http/url.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

bool IsOneOf(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

// Object stores also send Content-Encoding for a stored .gz file, whose reader expects the
// compressed bytes.
bool NamesCompressedFile(const std::string& url) {
  const std::string path = ToLower(PathOf(url));
  return IsOneOf(path.substr(std::min(path.rfind('.'), path.size())),
                 {".gz", ".gzip", ".tgz", ".zst", ".zstd", ".br"});
}

}  // namespace

Probe::Probe(HttpEngine& engine, const Address& address, Wishes wishes)
    : engine_(engine),
      address_(address),
      wishes_(wishes),
      step_(engine.options().open_with_get || IsPresigned(address.url) ? Step::kFirstByte
                                                                       : Step::kHead) {}

Request Probe::Begin() {
  download_.reset();
  Request request{address_.url, step_ == Step::kHead, {}};
  if (step_ != Step::kHead && wishes_.known != nullptr)
    request.headers = wishes_.known->Revalidation();
  if (step_ == Step::kFirstByte) request.headers.emplace_back("Range: bytes=0-0");
  return request;
}

bool Probe::OnResponse(const Response& response) {
  response_ = response;
  verdict_ = Judge(response);
  return download_ != nullptr;
}

bool Probe::OnBody(std::span<const std::byte> bytes) {
  if (Status kept = download_->Append(bytes); !kept.ok()) verdict_ = kept;
  return verdict_.ok();
}

Result<bool> Probe::Finish(const Response& response) {
  if (!verdict_.ok() || !download_) return verdict_;
  RETURN_IF_ERROR(download_->Finish());
  version_.emplace(response, download_->size_bytes(), version_->is_decoded());
  return true;
}

bool Probe::GoOnWith(Step step) {
  step_ = step;
  return false;
}

Result<bool> Probe::Judge(const Response& response) {
  if (wishes_.known != nullptr && (response.status == 304 || DescribesKnown(response))) {
    is_known_ = wishes_.known->CheckPlace(response).ok();
    if (is_known_) version_ = *wishes_.known;
    if (is_known_) return true;
    wishes_.known = nullptr;  // its ETag was that of another resource
    if (response.status == 304) return false;
  }
  if (response.status == 200 || (response.status == 206 && step_ == Step::kFirstByte))
    return JudgeSuccess(response);
  if (step_ == Step::kHead) return GoOnWith(Step::kFirstByte);
  // An empty object has no first byte, and the refusal need not give its version.
  if (step_ == Step::kFirstByte && response.status == 416) return GoOnWith(Step::kWholeBody);
  return ErrorOf(response);
}

bool Probe::DescribesKnown(const Response& response) const {
  const ObjectVersion& known = *wishes_.known;
  const ObjectVersion seen(response, known.size_bytes(), known.is_decoded());
  const FileId known_id = known.ToFileId("", "");
  const FileId seen_id = seen.ToFileId("", "");
  const Result<bool> needs_decoding = NeedsDecoding(response);
  return (response.status == 200 || response.status == 206) && known.TellsVersionsApart() &&
         seen_id.mtime_ns == known_id.mtime_ns && seen_id.etag == known_id.etag &&
         seen.vary() == known.vary() && known.Check(response).ok() && needs_decoding.ok() &&
         *needs_decoding == known.is_decoded();
}

Result<bool> Probe::JudgeSuccess(const Response& response) {
  if (wishes_.wants_only_head) return true;
  const Result<bool> needs_decoding = NeedsDecoding(response);
  RETURN_IF_ERROR(needs_decoding);

  std::optional<uint64_t> size = *needs_decoding ? std::nullopt : response.ObjectSize();
  if (step_ == Step::kHead && size == 0) size.reset();  // some servers give every HEAD that length
  version_.emplace(response, size.value_or(0), *needs_decoding);
  const bool can_be_pinned = version_->TellsVersionsApart() || wishes_.is_immutable;
  const bool has_whole_body =
      step_ != Step::kHead && response.status == 200 &&
      (!response.IsPartial() ||
       (response.range_first == 0 && response.content_length == response.range_total &&
        response.content_length));
  if (can_be_pinned && size && (!has_whole_body || wishes_.can_skip_download)) return true;

  if (step_ == Step::kHead && can_be_pinned && !*needs_decoding) return GoOnWith(Step::kFirstByte);
  if (!has_whole_body && step_ != Step::kWholeBody) return GoOnWith(Step::kWholeBody);
  if (!has_whole_body)
    return Status(StatusCode::kIoError, "the server does not send the whole object");
  Result<std::shared_ptr<Download>> download =
      Download::Begin(engine_.download_space(), size, *needs_decoding);
  RETURN_IF_ERROR(download);
  download_ = *std::move(download);
  return true;
}

Result<bool> Probe::NeedsDecoding(const Response& response) const {
  const std::string& encoding = response.content_encoding;
  // Uploaders put these values into Content-Encoding by mistake. They do not mean that the bytes
  // are encoded.
  if (IsOneOf(encoding, {"", "aws-chunked", "binary", "none", "utf-8", "utf8"}) ||
      !engine_.options().decode_content || NamesCompressedFile(address_.url)) {
    return false;
  }
  if (IsOneOf(encoding, {"gzip", "x-gzip", "deflate"})) return true;
  return Status(StatusCode::kUnsupported,
                "the server sends it with 'Content-Encoding: " + encoding +
                    "', and only gzip and deflate are decoded; to read the bytes as they are "
                    "sent, turn off decode_content");
}

}  // namespace datacache::internal
