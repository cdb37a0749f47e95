#include "adapters/support/scripted_server.h"

#include <utility>

namespace datacache::test {

ScriptedServer::ScriptedServer(Script script)
    : script_(std::move(script)), port_(listener_.BindToAnyPort()) {
  listen(listener_.fd(), 64);
  acceptor_ = std::jthread([this] {
    for (int fd = 0; (fd = accept4(listener_.fd(), nullptr, nullptr, SOCK_CLOEXEC)) >= 0;) {
      workers_.emplace_back(
          [this, &connection = connections_.emplace_back(fd)] { Serve(connection); });
    }
  });
}

ScriptedServer::~ScriptedServer() {
  shutdown(listener_.fd(), SHUT_RDWR);
  acceptor_.join();
  for (const Socket& connection : connections_) shutdown(connection.fd(), SHUT_RDWR);
  workers_.clear();
}

std::vector<std::string> ScriptedServer::requests() const {
  const std::lock_guard lock(mutex_);
  return requests_;
}

void ScriptedServer::Serve(const Socket& connection) {
  std::string request;
  for (char byte = 0; recv(connection.fd(), &byte, 1, 0) == 1;) {
    request += byte;
    if (!request.ends_with("\r\n\r\n")) continue;
    std::unique_lock lock(mutex_);
    const size_t index = requests_.size();
    requests_.push_back(request);
    lock.unlock();

    const Reply reply = script_(std::exchange(request, {}), index);
    connection.Send(reply.bytes);
    if (reply.then == Reply::kClose) shutdown(connection.fd(), SHUT_RDWR);
    if (reply.then == Reply::kReset) {
      const sockaddr nowhere{AF_UNSPEC, {}};  // dissolves the connection with a reset
      static_cast<void>(connect(connection.fd(), &nowhere, sizeof(nowhere)));
    }
  }
}

}  // namespace datacache::test
