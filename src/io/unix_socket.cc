#include "io/unix_socket.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <cstdint>

#include "base/text.h"

namespace datacache::internal {
namespace {

// Calls bind or connect. An address has room for about 100 bytes, so it names the directory by its
// descriptor where /proc allows that.
int CallWithAddress(int (*call)(int, const sockaddr*, socklen_t), int fd,
                    const SocketAddress& address) {
  std::string path = Concat("/proc/self/fd/", address.directory_fd);
  if (access(path.c_str(), X_OK) != 0) path = address.directory;
  path += "/" + address.name;
  sockaddr_un unix_address{.sun_family = AF_UNIX, .sun_path = {}};
  if (path.size() >= sizeof(unix_address.sun_path)) return ENAMETOOLONG;
  std::ranges::copy(path, std::begin(unix_address.sun_path));
  return ErrnoOf([&] {
    return call(fd, reinterpret_cast<const sockaddr*>(&unix_address), sizeof(unix_address));
  });
}

bool IsOfThisUser(int fd) {
  ucred peer{};
  socklen_t size = sizeof(peer);
  return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid();
}

bool ReceiveAll(int fd, void* data, size_t size) {
  for (size_t done = 0; done < size;) {
    const ssize_t moved = recv(fd, static_cast<char*>(data) + done, size - done, MSG_WAITALL);
    if (moved == 0 || (moved < 0 && errno != EINTR)) return false;
    done += static_cast<size_t>(std::max<ssize_t>(moved, 0));
  }
  return true;
}

}  // namespace

Result<Connection> Connection::Open(const SocketAddress& address) {
  Descriptor fd(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  int error = fd.get() < 0 ? errno : CallWithAddress(connect, fd.get(), address);
  if (error == 0 && fcntl(fd.get(), F_SETFL, 0) != 0) error = errno;
  // Another user's socket is treated like none, so that it cannot keep us from our own directory.
  if (error == ENOENT || error == ECONNREFUSED || (error == 0 && !IsOfThisUser(fd.get())))
    return Status(StatusCode::kNotFound, "nobody listens");
  if (error == EAGAIN) return Status(StatusCode::kBusy, "too many connections are waiting");
  if (error != 0)
    return ErrnoStatus(error, Concat("cannot connect to a socket in ", address.directory.native()));
  return Connection(std::move(fd));
}

// A message follows its length, which takes 4 bytes.
bool Connection::Send(std::string_view message) const {
  if (message.size() > kMaxMessageBytes) return false;
  const auto length = static_cast<uint32_t>(message.size());
  std::string_view head(reinterpret_cast<const char*>(&length), sizeof(length));
  while (!head.empty() || !message.empty()) {
    std::array<iovec, 2> parts{{{const_cast<char*>(head.data()), head.size()},
                                {const_cast<char*>(message.data()), message.size()}}};
    msghdr header{};
    header.msg_iov = parts.data();
    header.msg_iovlen = parts.size();
    const ssize_t moved = sendmsg(fd_.get(), &header, MSG_NOSIGNAL);
    if (moved < 0 && errno != EINTR) return false;
    const auto sent = static_cast<size_t>(std::max<ssize_t>(moved, 0));
    const size_t of_head = std::min(sent, head.size());
    head.remove_prefix(of_head);
    message.remove_prefix(sent - of_head);
  }
  return true;
}

bool Connection::Receive(std::string& message) const {
  uint32_t length = 0;
  if (!ReceiveAll(fd_.get(), &length, sizeof(length)) || length > kMaxMessageBytes) return false;
  message.resize(length);
  return ReceiveAll(fd_.get(), message.data(), length);
}

bool Connection::AwaitMessage(std::chrono::milliseconds timeout) const {
  pollfd wanted{.fd = fd_.get(), .events = POLLIN, .revents = 0};
  const auto limit = std::chrono::steady_clock::now() + timeout;
  while (poll(&wanted, 1, static_cast<int>(timeout.count())) < 0 && errno == EINTR) {
    timeout =
        std::chrono::ceil<std::chrono::milliseconds>(limit - std::chrono::steady_clock::now());
    if (timeout.count() < 0) return false;
  }
  return wanted.revents != 0;
}

void Connection::Abort() const { shutdown(fd_.get(), SHUT_RDWR); }

Result<Listener> Listener::Open(const SocketAddress& address) {
  Descriptor fd(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  // The file that bind creates gets the mode of the socket.
  int error = fd.get() < 0 || fchmod(fd.get(), 0600) != 0 ? errno : 0;
  if (error == 0) error = CallWithAddress(bind, fd.get(), address);
  if (error == 0 && listen(fd.get(), SOMAXCONN) != 0) error = errno;
  if (error != 0)
    return ErrnoStatus(error, Concat("cannot create a socket in ", address.directory.native()));
  return Listener(std::move(fd));
}

std::optional<Connection> Listener::Accept() const {
  Descriptor fd(accept4(fd_.get(), nullptr, nullptr, SOCK_CLOEXEC));
  if (fd.get() < 0 || !IsOfThisUser(fd.get())) return std::nullopt;
  return Connection(std::move(fd));
}

void Listener::Abort() const { shutdown(fd_.get(), SHUT_RDWR); }

}  // namespace datacache::internal
