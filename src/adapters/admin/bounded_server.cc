#include "adapters/admin/bounded_server.h"

#include <sys/socket.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <semaphore>
#include <string>
#include <thread>

namespace datacache::internal {
namespace {

constexpr size_t kWorkerCount = 4;
constexpr size_t kMaxWaitingConnections = 32;

#ifdef DATACACHE_OLD_HTTPLIB  // before 0.15, which has no such limits of its own

constexpr size_t kMaxHeadBytes = 32 << 10;
constexpr std::chrono::seconds kMaxHeadTime{5};

// Without taking it from the socket.
bool AwaitWholeHead(socket_t socket) {
  std::string head(kMaxHeadBytes, '\0');
  const auto limit = std::chrono::steady_clock::now() + kMaxHeadTime;
  for (; std::chrono::steady_clock::now() < limit;
       std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
    const ssize_t size = recv(socket, head.data(), head.size(), MSG_PEEK | MSG_DONTWAIT);
    if (size < 0 && (errno == EAGAIN || errno == EINTR)) continue;
    if (size <= 0) break;
    if (std::string_view(head.data(), static_cast<size_t>(size)).find("\r\n\r\n") !=
        std::string_view::npos)
      return true;
    if (static_cast<size_t>(size) == head.size()) break;
  }
  return false;
}

class BoundedServer final : public httplib::Server {
  bool process_and_close_socket(socket_t socket) override {
    const auto serve = [this](httplib::Stream& stream) {
      bool is_closed = false;
      return process_request(stream, /*close_connection=*/true, is_closed, nullptr);
    };
    const bool served =
        AwaitWholeHead(socket) && httplib::detail::process_client_socket(
                                      socket, read_timeout_sec_, 0, write_timeout_sec_, 0, serve);
    shutdown(socket, SHUT_RDWR);
    close(socket);
    return served;
  }
};

// When it is full, further connections wait in the kernel, where they take none of our descriptors.
class BoundedQueue final : public httplib::ThreadPool {
 public:
  BoundedQueue() : ThreadPool(kWorkerCount) {}

  void enqueue(std::function<void()> task) override {
    places_.acquire();
    ThreadPool::enqueue([this, task = std::move(task)] {
      places_.release();
      task();
    });
  }

 private:
  std::counting_semaphore<> places_{kMaxWaitingConnections};
};

#else

using BoundedServer = httplib::Server;

struct BoundedQueue final : httplib::ThreadPool {
  BoundedQueue() : ThreadPool(kWorkerCount, kMaxWaitingConnections) {}
};

#endif

}  // namespace

std::unique_ptr<httplib::Server> NewBoundedServer() {
  // The constructor makes the whole process ignore SIGPIPE, which is the host's to decide.
  struct sigaction before{};
  sigaction(SIGPIPE, nullptr, &before);
  std::unique_ptr<httplib::Server> server = std::make_unique<BoundedServer>();
  sigaction(SIGPIPE, &before, nullptr);
  server->new_task_queue = [] { return new BoundedQueue(); };
  server->set_keep_alive_max_count(1);
  return server;
}

}  // namespace datacache::internal
