#include "block/owner/owner_server.h"

#include <absl/cleanup/cleanup.h>
#include <sys/resource.h>

#include <algorithm>
#include <new>
#include <thread>
#include <utility>

#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

// A connection keeps a buffer of at most this size between requests.
constexpr size_t kMaxKeptBufferBytes = 8 * kMiB;

// The host keeps at least half of its descriptors.
size_t MaxConnectionCount() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return std::clamp<size_t>(limit.rlim_cur / 2, 1, 4096);
}

}  // namespace

Result<std::unique_ptr<OwnerServer>> OwnerServer::Start(std::shared_ptr<SharedDirectory> home,
                                                        uint32_t term, Owner& owner) {
  Result<Listener> listener = Listener::Open(home->SocketOf(term));
  RETURN_IF_ERROR(listener);
  std::unique_ptr<OwnerServer> server(
      new OwnerServer(std::move(home), term, owner, *std::move(listener)));
  if (!server->threads_.Submit([accepting = server.get()] { accepting->Accept(); }))
    return Status(StatusCode::kIoError, "cannot start a thread");
  return server;
}

OwnerServer::OwnerServer(std::shared_ptr<SharedDirectory> home, uint32_t term, Owner& owner,
                         Listener listener)
    : home_(std::move(home)),
      term_(term),
      owner_(owner),
      listener_(std::move(listener)),
      max_connection_count_(MaxConnectionCount()),
      threads_("datacache-serve", max_connection_count_ + 1, max_connection_count_) {}

OwnerServer::~OwnerServer() {
  {
    const MutexLock lock(mutex_);
    is_stopping_ = true;
    for (const auto& connection : connections_) connection->Abort();
  }
  listener_.Abort();
  threads_.Stop();
  home_->RemoveSocket(term_);
}

void OwnerServer::Accept() {
  while (!is_stopping_) {
    std::optional<Connection> accepted = listener_.Accept();
    if (!accepted) {
      if (!is_stopping_) std::this_thread::sleep_for(std::chrono::milliseconds(10));
      continue;
    }
    try {
      const auto connection = std::make_shared<Connection>(*std::move(accepted));
      // The empty response tells a guest that there is no room, and that the owner is running.
      if (!Admit(connection)) connection->Send({});
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the guest tries again
    }
  }
}

bool OwnerServer::Admit(const std::shared_ptr<Connection>& connection) {
  {
    const MutexLock lock(mutex_);
    if (is_stopping_ || connections_.size() >= max_connection_count_) return false;
    connections_.insert(connection);
  }
  absl::Cleanup undo = [&] { Dismiss(connection); };
  const bool is_submitted = threads_.Submit([this, connection] {
    const absl::Cleanup dismiss = [&] {
      connection->Abort();  // a forked child may hold a copy of its descriptor
      Dismiss(connection);
    };
    Serve(*connection);
  });
  if (is_submitted) std::move(undo).Cancel();
  return is_submitted;
}

void OwnerServer::Dismiss(const std::shared_ptr<Connection>& connection) {
  const MutexLock lock(mutex_);
  connections_.erase(connection);
}

void OwnerServer::Serve(const Connection& connection) {
  Owner::Session session;
  for (std::string message; connection.Receive(message);) {
    const std::optional<std::string> response = owner_.Respond(session, message);
    if (!response || !connection.Send(*response)) return;
    if (message.capacity() > kMaxKeptBufferBytes) std::string().swap(message);
  }
}

}  // namespace datacache::internal
