#include "adapters/http/range_source.h"

#include <algorithm>
#include <deque>

#include "adapters/http/range_read.h"
#include "base/return_if_error.h"

namespace datacache::internal {

// A longer range is divided into requests that run at once, because object stores limit the speed
// of each connection.
constexpr size_t kMaxRangeRequestBytes = 4 << 20;

Status RangeSource::ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) {
  const ReadRequest request{offset, out};
  return ReadMany({&request, 1}, context);
}

Status RangeSource::ReadMany(std::span<const ReadRequest> requests, const CallContext& context) {
  std::vector<ReadRequest> unread;
  for (const ReadRequest& request : requests) {
    if (request.out.empty()) continue;
    if (request.offset > version_.size_bytes() ||
        request.out.size() > version_.size_bytes() - request.offset) {
      return {StatusCode::kInvalidArgument,
              address_.name + ": the range reaches past the end of the object"};
    }
    for (size_t done = 0; done < request.out.size(); done += kMaxRangeRequestBytes) {
      const size_t size = std::min(request.out.size() - done, kMaxRangeRequestBytes);
      unread.push_back({request.offset + done, request.out.subspan(done, size)});
    }
  }
  Status status;
  while (status.ok() && !unread.empty()) status = ReadSome(unread, context);
  if (status.code() == StatusCode::kSourceChanged && on_changed_) on_changed_();
  return status;
}

RangeSource::Knowledge RangeSource::knowledge() const {
  const MutexLock lock(mutex_);
  return knowledge_;
}

// Removes the requests that it serves from the list. If it serves none, it has learned enough about
// the server for the next call to do so.
Status RangeSource::ReadSome(std::vector<ReadRequest>& requests, const CallContext& context) {
  const Knowledge known = knowledge();
  if (known.download) return known.download->ReadMany(std::exchange(requests, {}), context);
  if (known.honours_ranges) return Ask(requests, requests.size(), nullptr, context);
  return lone_requests_.Run(context, [&] {
    const Knowledge since = knowledge();
    if (since.download || since.honours_ranges) return Status();
    return Ask(requests, 1, engine_->download_space(), context);
  });
}

Status RangeSource::Ask(std::vector<ReadRequest>& requests, size_t count,
                        const std::shared_ptr<DownloadSpace>& space, const CallContext& context) {
  const std::string target = knowledge().target;
  std::deque<RangeRead> reads;
  std::vector<Exchange*> exchanges;
  for (size_t i = 0; i < count; ++i)
    exchanges.push_back(&reads.emplace_back(address_, version_, target, requests[i], space));
  RETURN_IF_ERROR(engine_->Run(exchanges, address_.name, context));

  std::vector<ReadRequest> unread(requests.begin() + static_cast<ptrdiff_t>(count), requests.end());
  const MutexLock lock(mutex_);
  knowledge_.honours_ranges = true;
  for (size_t i = 0; i < count; ++i) {
    if (reads[i].target() != target) knowledge_.target = reads[i].target();
    if (!reads[i].came_whole()) continue;
    unread.push_back(requests[i]);
    knowledge_.honours_ranges = false;
    if (reads[i].download()) knowledge_.download = reads[i].download();
  }
  requests = std::move(unread);
  return {};
}

}  // namespace datacache::internal
