// Plain TCP on loopback.
#pragma once

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <stdexcept>
#include <string>
#include <string_view>

namespace datacache::test {

class Socket {
 public:
  explicit Socket(int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) : fd_(fd) {}
  ~Socket() { close(fd_); }
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;

  int fd() const { return fd_; }

  // Returns the port that the system chose.
  int BindToAnyPort() const {
    sockaddr_in address = Loopback(0);
    socklen_t size = sizeof(address);
    auto* const generic = reinterpret_cast<sockaddr*>(&address);
    if (bind(fd_, generic, size) != 0 || getsockname(fd_, generic, &size) != 0)
      throw std::runtime_error("cannot bind");
    return ntohs(address.sin_port);
  }

  bool Connect(int port) const {
    const sockaddr_in address = Loopback(port);
    return connect(fd_, reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0;
  }

  void Send(std::string_view bytes) const { send(fd_, bytes.data(), bytes.size(), MSG_NOSIGNAL); }

 private:
  static sockaddr_in Loopback(int port) {
    return {AF_INET, htons(static_cast<uint16_t>(port)), {htonl(INADDR_LOOPBACK)}, {}};
  }

  int fd_;
};

// A port that the system gives to no other program while this object lives. It refuses connections
// until a server listens on it. The server must set SO_REUSEADDR.
class ReservedPort {
 public:
  ReservedPort() {
    const int on = 1;
    setsockopt(holder_.fd(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
    number_ = holder_.BindToAnyPort();
  }

  int number() const { return number_; }
  std::string text() const { return std::to_string(number_); }

 private:
  const Socket holder_;
  int number_ = 0;
};

}  // namespace datacache::test
