#include "scan/counters.h"

#include <bit>

#include "base/access.h"

namespace datacache {
namespace internal {

// Every field of ReadCounters is a 64-bit sum, so they are all treated alike.
using CounterWords = std::array<uint64_t, sizeof(ReadCounters) / sizeof(uint64_t)>;

void SharedCounters::Add(const ReadCounters& delta) {
  const auto words = std::bit_cast<CounterWords>(delta);
  for (size_t i = 0; i < words.size(); ++i) {
    if (words[i] != 0) values_[i] += words[i];
  }
}

ReadCounters SharedCounters::Get() const {
  CounterWords words;
  for (size_t i = 0; i < words.size(); ++i) words[i] = values_[i];
  return std::bit_cast<ReadCounters>(words);
}

FileAccount::FileAccount(SharedCounters& total, std::shared_ptr<QueryContext> query)
    : total_(total),
      query_(std::move(query)),
      query_state_(query_ ? Access::ImplOf(*query_).get() : nullptr) {}

void FileAccount::Add(const ReadCounters& delta) {
  own_.Add(delta);
  total_.Add(delta);
  if (query_state_ != nullptr) query_state_->counters().Add(delta);
}

}  // namespace internal

QueryContext::QueryContext(const CallContext& limits)
    : impl_(std::make_unique<internal::QueryState>(limits)) {}

QueryContext::~QueryContext() = default;

void QueryContext::Cancel() { impl_->Cancel(); }

ReadCounters QueryContext::counters() const { return impl_->counters().Get(); }

}  // namespace datacache
