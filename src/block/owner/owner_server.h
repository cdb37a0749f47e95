#pragma once

#include <atomic>
#include <memory>
#include <set>

#include "base/os/threads.h"
#include "base/sync/mutex.h"
#include "block/membership/shared_directory.h"
#include "block/owner/owner.h"
#include "io/unix_socket.h"

namespace datacache::internal {

// The socket of one term. Each connection has a thread, which holds no lock while it waits for its
// guest, so a guest that is stopped holds up nobody. Thread-safe; its lock is a leaf.
class OwnerServer {
 public:
  // `owner` must outlive the server.
  static Result<std::unique_ptr<OwnerServer>> Start(std::shared_ptr<SharedDirectory> home,
                                                    uint32_t term, Owner& owner);
  ~OwnerServer();  // ends the connections, waits for their threads, and removes the socket

 private:
  OwnerServer(std::shared_ptr<SharedDirectory> home, uint32_t term, Owner& owner,
              Listener listener);
  void Accept();
  void Serve(const Connection& connection);
  bool Admit(const std::shared_ptr<Connection>& connection);
  void Dismiss(const std::shared_ptr<Connection>& connection);

  const std::shared_ptr<SharedDirectory> home_;
  const uint32_t term_;
  Owner& owner_;
  const Listener listener_;
  const size_t max_connection_count_;

  Mutex mutex_;
  std::set<std::shared_ptr<Connection>> connections_ ABSL_GUARDED_BY(mutex_);
  std::atomic<bool> is_stopping_ = false;  // set under the lock
  ThreadPool threads_;
};

}  // namespace datacache::internal
