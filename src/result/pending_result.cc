#include "result/pending_result.h"

#include "base/return_if_error.h"
#include "base/text.h"
#include "result/admission.h"
#include "result/result_routing.h"

namespace datacache {
namespace internal {

std::shared_ptr<const QueryResult> ShareResult(QueryResult result) {
  if (result.bytes.capacity() - result.bytes.size() > result.bytes.size() / 8)
    result.bytes.shrink_to_fit();
  return std::make_shared<const QueryResult>(std::move(result));
}

PendingResult::PendingResult(std::shared_ptr<ResultStore> result_store, std::string encoded_key,
                             std::span<const Dependency> read, const ResultOptions& options,
                             std::optional<Moment> begun)
    : store(std::move(result_store)),
      key(std::move(encoded_key)),
      limits(store->options()),
      stored{nullptr,
             std::make_shared<DependencySet>(read),
             {},
             options.partition_sets,
             begun ? *begun : store->Begin()},
      recheck(options.recheck) {
  Refuse(CheckMode(limits, options, ResultMode::kWhole));
  Refuse(CheckSettled(limits, read, store->clock().UnixSeconds()));
}

// Refuses the result, unless `reason` is OK or the result is already refused.
void PendingResult::Refuse(Status reason) {
  if (reason.ok() || !refusal.ok()) return;
  refusal = store->Refuse(std::move(reason));
  FreeBuffer();
}

void PendingResult::FreeBuffer() {
  store->pending_bytes -= buffer.bytes.size();
  std::string().swap(buffer.bytes);
}

Status PendingResult::Append(std::string_view bytes, uint64_t row_count) {
  const uint64_t total_rows = buffer.row_count + std::min(row_count, UINT64_MAX - buffer.row_count);
  Refuse(CheckSize(limits, total_rows, buffer.bytes.size() + bytes.size()));
  RETURN_IF_ERROR(refusal);
  buffer.row_count = total_rows;
  Refuse(Grow(bytes));  // a result with a gap must never be committed
  return refusal;
}

// Appends to the buffer. All writers together may hold the cache's capacity, or the size of the
// largest allowed result if that is more.
Status PendingResult::Grow(std::string_view bytes) {
  const uint64_t limit = std::max(limits.capacity_bytes, limits.max_result_bytes);
  const uint64_t total = store->pending_bytes += bytes.size();
  absl::Cleanup give_back = [&] { store->pending_bytes -= bytes.size(); };
  if (total > limit && !bytes.empty())
    return {StatusCode::kNoSpace, Concat("unfinished results may have ", limit, " bytes together")};
  try {
    buffer.bytes += bytes;
  } catch (const std::exception&) {
    return {StatusCode::kNoSpace, "there is no memory for the result"};
  }
  std::move(give_back).Cancel();
  return {};
}

Status PendingResult::CommitBuffer() {
  RETURN_IF_ERROR(refusal);
  store->pending_bytes -= buffer.bytes.size();
  QueryResult result = std::exchange(buffer, {});
  // Close the writer even if Commit throws. Its buffer is empty now, and a second commit would
  // store an empty result.
  const absl::Cleanup close = [this] {
    if (refusal.ok()) refusal = InvalidArgument("the writer has been committed");
  };
  Status committed = Commit(ShareResult(std::move(result)));
  refusal = committed;
  return committed;
}

Status PendingResult::Recheck() {
  if (!recheck) return {};
  const Result<std::vector<Dependency>> now = std::exchange(recheck, {})();
  RETURN_IF_ERROR(now);
  const Dependency* const changed = stored.dependencies->DifferenceFrom(*now);
  return changed != nullptr ? ChangedMeanwhile(*changed) : Status();
}

Status PendingResult::Commit(std::shared_ptr<const QueryResult> result,
                             const CallContext& context) {
  Refuse(CheckSize(limits, result->row_count, result->bytes.size()));
  if (refusal.ok()) Refuse(Recheck());
  RETURN_IF_ERROR(refusal);
  stored.result = std::move(result);
  const ResultStore::Stored shared = std::make_shared<const StoredResult>(std::move(stored));
  return PutResults(*store, key, {&shared, 1}, context);
}

}  // namespace internal

ResultWriter::ResultWriter(std::unique_ptr<internal::PendingResult> impl)
    : impl_(std::move(impl)) {}
ResultWriter::ResultWriter(ResultWriter&&) noexcept = default;
ResultWriter& ResultWriter::operator=(ResultWriter&&) noexcept = default;
ResultWriter::~ResultWriter() = default;

Status ResultWriter::Append(std::string_view bytes, uint64_t row_count) {
  return impl_->Append(bytes, row_count);
}

Status ResultWriter::Commit() { return impl_->CommitBuffer(); }

}  // namespace datacache
