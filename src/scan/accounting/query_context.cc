#include "datacache/query_context.h"

#include "scan/accounting/query_state.h"

namespace datacache {

QueryContext::QueryContext(const CallContext& limits, std::optional<uint64_t> max_fill_bytes)
    : impl_(std::make_unique<internal::QueryState>(limits, max_fill_bytes)) {}

QueryContext::~QueryContext() = default;

void QueryContext::Cancel() { impl_->Cancel(); }

ReadCounters QueryContext::counters() const { return impl_->counters().Get(); }

}  // namespace datacache
