// Unix sockets that lie in a directory, and carry whole messages between the processes of one user.
// The directory's path may have any length. No call raises SIGPIPE.
#pragma once

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "datacache/status.h"
#include "io/descriptor.h"

namespace datacache::internal {

inline constexpr size_t kMaxMessageBytes = size_t{256} << 20;

// Where a socket is. The descriptor must stay open while the address is in use.
struct SocketAddress {
  int directory_fd;
  std::filesystem::path directory;
  std::string name;
};

// One thread at a time may use a connection. Any thread may call Abort.
class Connection {
 public:
  // Does not wait. Fails with kNotFound if nobody listens there, and with kBusy if the listener has
  // left too many connections waiting.
  static Result<Connection> Open(const SocketAddress& address);

  // These block, and return false once the connection has ended.
  bool Send(std::string_view message) const;
  bool Receive(std::string& message) const;

  // Whether a message, or the end, has come within this time.
  bool AwaitMessage(std::chrono::milliseconds timeout) const;

  void Abort() const;  // ends the connection, and wakes the calls that wait on it

 private:
  friend class Listener;
  explicit Connection(Descriptor fd) : fd_(std::move(fd)) {}

  Descriptor fd_;
};

class Listener {
 public:
  // Creates the socket's file, which the caller removes in the end.
  static Result<Listener> Open(const SocketAddress& address);

  // Blocks. Returns nothing after Abort, for a process of another user, and for lack of resources.
  std::optional<Connection> Accept() const;

  void Abort() const;  // refuses new connections, and wakes Accept

 private:
  explicit Listener(Descriptor fd) : fd_(std::move(fd)) {}

  Descriptor fd_;
};

}  // namespace datacache::internal
