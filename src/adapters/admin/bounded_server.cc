// cpp-httplib limits neither the size of a request's whole head nor the time that it takes, so this
// file replaces the library's handling of a connection. The functions that it builds on have
// changed their signatures between releases, and each call below picks the one that exists.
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
constexpr size_t kMaxHeadBytes = 32 << 10;
constexpr std::chrono::seconds kMaxHeadTime{5};

// Waits until the request's whole head has arrived, and leaves it in the socket for the library to
// read. False if the head is too large or too slow, or if the client has gone.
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

// Calls `serve` with a stream over the socket. Release 0.19 added a limit on the total time, which
// 0 turns off.
template <typename Serve>
bool ServeStream(socket_t socket, time_t read_seconds, time_t write_seconds, const Serve& serve) {
  using httplib::detail::process_client_socket;
  if constexpr (requires { process_client_socket(socket, 0, 0, 0, 0, serve); }) {
    return process_client_socket(socket, read_seconds, 0, write_seconds, 0, serve);
  } else {
    return process_client_socket(socket, read_seconds, 0, write_seconds, 0, 0,
                                 std::chrono::steady_clock::now(), serve);
  }
}

class BoundedServer final : public httplib::Server {
  bool process_and_close_socket(socket_t socket) override {
    const auto serve = [this](httplib::Stream& stream) { return ServeRequest(stream); };
    const bool served =
        AwaitWholeHead(socket) && ServeStream(socket, read_timeout_sec_, write_timeout_sec_, serve);
    shutdown(socket, SHUT_RDWR);
    close(socket);
    return served;
  }

  // Release 0.18 added the addresses of the two ends, which no route looks at.
  template <typename Stream>
  bool ServeRequest(Stream& stream) {
    constexpr bool kCloseConnection = true;
    bool is_closed = false;
    if constexpr (std::is_invocable_v<decltype(&BoundedServer::process_request), Server&, Stream&,
                                      bool, bool&, std::nullptr_t>) {
      return process_request(stream, kCloseConnection, is_closed, nullptr);
    } else {
      return process_request(stream, "", 0, "", 0, kCloseConnection, is_closed, nullptr);
    }
  }
};

// While this queue is full, the server accepts no more connections. They wait in the kernel, where
// they take none of the process's descriptors.
class BoundedQueue final : public httplib::TaskQueue {
 public:
  // It is void before release 0.15, and bool from then on.
  using Enqueued = decltype(std::declval<TaskQueue&>().enqueue({}));

  Enqueued enqueue(std::function<void()> task) override {
    places_.acquire();
    return workers_.enqueue([this, task = std::move(task)] {
      places_.release();
      task();
    });
  }

  void shutdown() override { workers_.shutdown(); }

 private:
  std::counting_semaphore<> places_{kMaxWaitingConnections};
  httplib::ThreadPool workers_{kWorkerCount};
};

}  // namespace

std::unique_ptr<httplib::Server> NewBoundedServer() {
  // The library's constructor makes the whole process ignore SIGPIPE. That is for the host to
  // decide, so it is undone.
  struct sigaction before{};
  sigaction(SIGPIPE, nullptr, &before);
  std::unique_ptr<httplib::Server> server = std::make_unique<BoundedServer>();
  sigaction(SIGPIPE, &before, nullptr);
  server->new_task_queue = [] { return new BoundedQueue(); };
  server->set_keep_alive_max_count(1);
  return server;
}

}  // namespace datacache::internal
