#include "scan/counters.h"

#include "base/access.h"

namespace datacache {
namespace internal {

FileAccount::FileAccount(SharedCounters<ReadCounters>& total, std::shared_ptr<QueryContext> query)
    : total_(total),
      query_(std::move(query)),
      query_state_(query_ ? Access::ImplOf(*query_).get() : nullptr) {}

void FileAccount::Add(const ReadCounters& delta) {
  own_.Add(delta);
  total_.Add(delta);
  if (query_state_ != nullptr) query_state_->counters().Add(delta);
}

}  // namespace internal

QueryContext::QueryContext(const CallContext& limits, std::optional<uint64_t> max_fill_bytes)
    : impl_(std::make_unique<internal::QueryState>(limits, max_fill_bytes)) {}

QueryContext::~QueryContext() = default;

void QueryContext::Cancel() { impl_->Cancel(); }

ReadCounters QueryContext::counters() const { return impl_->counters().Get(); }

}  // namespace datacache
