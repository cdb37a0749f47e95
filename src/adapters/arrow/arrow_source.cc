#include "adapters/arrow/arrow_source.h"

#include <utility>

#include "adapters/arrow/arrow_errors.h"
#include "adapters/common/parallel.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxParallelRanges = 8;

// Arrow's token can only be polled, so it cannot be turned into a CallContext.
thread_local const arrow::StopToken* scoped_stop = nullptr;

}  // namespace

ArrowSource::StopScope::StopScope(const arrow::StopToken& token)
    : outer_(std::exchange(scoped_stop, &token)) {}

ArrowSource::StopScope::~StopScope() { scoped_stop = outer_; }

Status ArrowSource::ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) {
  const ReadRequest request{offset, out};
  return ReadMany({&request, 1}, context);
}

Status ArrowSource::ReadMany(std::span<const ReadRequest> requests, const CallContext& context) {
  const auto may_go_on = [&, scoped = scoped_stop] {
    ThrowIfFailed(stop_.Poll());
    if (scoped != nullptr) ThrowIfFailed(scoped->Poll());
    return context.Check();
  };
  std::shared_ptr<arrow::io::RandomAccessFile> file;
  RETURN_IF_ERROR(opening_.Run(context, [&] {
    file = file_ ? file_ : ValueOrThrow(open_());
    return Status();
  }));
  std::atomic<bool> is_complete = true;
  RunInParallel(requests.size(), kMaxParallelRanges, [&](size_t index) {
    if (index >= requests.size() || !may_go_on().ok()) return;
    const auto [offset, out] = requests[index];
    if (ValueOrThrow(file->ReadAt(static_cast<int64_t>(offset), std::ssize(out), out.data())) !=
        std::ssize(out)) {
      is_complete = false;
    }
  });
  RETURN_IF_ERROR(may_go_on());  // a context never resumes, so this fails if a range was left out
  if (!is_complete) throw ArrowFailure(ChangedWhileOpen(name_));
  if (check_version_) ThrowIfFailed(check_version_(requests));
  // Only now is it known to be of our version. A handle of another one must not be used again, or
  // its bytes would pass the check once ours is renamed back.
  return opening_.Run({}, [&] {
    if (!file_) file_ = file;
    return Status();
  });
}

arrow::Status ChangedWhileOpen(const std::string& name) {
  return arrow::Status::IOError("'", name, "' has changed since it was opened; open it again");
}

}  // namespace datacache::internal
