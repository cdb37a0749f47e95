#include "adapters/duckdb/wrapped/inner_source.h"

#include <duckdb/common/opener_file_system.hpp>
#include <duckdb/main/client_context.hpp>
#include <duckdb/main/client_data.hpp>

#include "adapters/common/parallel.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

constexpr size_t kMaxParallelReads = 8;

}  // namespace

InnerSource::InnerSource(std::shared_ptr<const InnerFile> file, const OpenCall& call,
                         duckdb::unique_ptr<duckdb::FileHandle> handle)
    : file_(std::move(file)),
      flags_(call.flags),
      database_(duckdb::FileOpener::TryGetDatabase(call.opener)),
      is_parallel_(file_->files.is_httpfs() || call.flags.RequireParallelAccess()),
      recheck_(file_->recheck),
      handle_(std::move(handle)),
      is_open_(handle_ != nullptr) {
  if (auto context = duckdb::FileOpener::TryGetClientContext(call.opener))
    connection_ = context->shared_from_this();
  has_connection_ = !connection_.expired();
}

Status InnerSource::ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) {
  const ReadRequest request{offset, out};
  return ReadMany({&request, 1}, context);
}

Status InnerSource::ReadMany(std::span<const ReadRequest> requests,
                             const CallContext& /*context*/) {
  try {
    Status status = ReadAndCheck(requests);
    if (status.code() == StatusCode::kSourceChanged && file_->on_changed) file_->on_changed();
    return status;
  } catch (const std::exception& exception) {
    if (file_->on_changed && !MeansUnreachable(exception)) file_->on_changed();
    throw;
  }
}

// At its first range read, httpfs may switch to downloading the whole file. No other read may
// overlap with that first read.
Status InnerSource::Read(std::span<const ReadRequest> requests) {
  const auto read = [&](size_t i) {
    handle_->Read(requests[i].out.data(), requests[i].out.size(), requests[i].offset);
  };
  if (file_->files.MayTurnToDownload() && !has_read_) {
    RETURN_IF_ERROR(turns_.Run({}, [&] {
      if (has_read_) return Status();
      read(0);
      has_read_ = requests[0].out.size() < file_->version.size_bytes;
      requests = requests.subspan(1);
      return Status();
    }));
  }
  const auto read_the_rest = [&] {
    RunInParallel(requests.size(), is_parallel_ ? kMaxParallelReads : 1, read);
    const bool is_same =
        !(file_->replaced && *file_->replaced) && IsOurs(InnerVersion::Of(*handle_));
    return is_same ? Status() : ChangedWhileRead(file_->info.path);
  };
  return is_parallel_ ? read_the_rest() : turns_.Run({}, read_the_rest);
}

Status InnerSource::ReadAndCheck(std::span<const ReadRequest> requests) {
  RETURN_IF_ERROR(EnsureOpen());
  const InnerFiles::Recheck recheck = recheck_;
  RETURN_IF_ERROR(Read(requests));
  if (recheck == InnerFiles::Recheck::kNever) return {};
  return WithOpener([&](OpenerPtr opener) {
    if (!IsOurs(file_->files.LookAgain(file_->info.path, opener, file_->version.size_bytes)))
      return ChangedWhileRead(file_->info.path);
    if (recheck == InnerFiles::Recheck::kFirstRead) recheck_ = InnerFiles::Recheck::kNever;
    return Status();
  });
}

Status InnerSource::EnsureOpen() {
  if (is_open_) return {};
  const auto open = [&](OpenerPtr opener) {
    if (!file_->files.TellsVersions(opener) && !file_->is_immutable)
      return ChangedWhileRead(file_->info.path);
    auto handle = file_->files.Open(file_->info, flags_, opener,
                                    file_->is_from_record ? nullptr : &file_->version);
    if (!handle || !IsOurs(InnerVersion::Of(*handle))) return ChangedWhileRead(file_->info.path);
    handle_ = std::move(handle);
    is_open_ = true;
    return Status();
  };
  return turns_.Run({}, [&] { return is_open_ ? Status() : WithOpener(open); });
}

bool InnerSource::IsOurs(const InnerVersion& version) const {
  return file_->is_immutable ? version.size_bytes == file_->version.size_bytes
                             : file_->files.AreSame(version, file_->version);
}

template <typename Work>
Status InnerSource::WithOpener(Work work) const {
  const duckdb::shared_ptr<duckdb::ClientContext> context = connection_.lock();
  // httpfs looks its secrets up in the connection's transaction.
  if (has_connection_ && file_->files.is_httpfs() &&
      !(context && context->transaction.HasActiveTransaction())) {
    return {StatusCode::kUnsupported,
            "cannot read " + CacheNameOf(file_->info.path) + " after the query that opened it"};
  }
  if (context) return work(duckdb::ClientData::Get(*context).file_opener.get());
  if (!database_) return work(nullptr);
  duckdb::optional_ptr<duckdb::DatabaseInstance> database = database_;
  return work(static_cast<duckdb::OpenerFileSystem&>(database->GetFileSystem()).GetOpener());
}

}  // namespace datacache::internal
