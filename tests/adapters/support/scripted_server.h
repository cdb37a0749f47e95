#pragma once

#include <functional>
#include <list>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "adapters/support/sockets.h"

namespace datacache::test {

// An HTTP server that says exactly what a test tells it to, for the faults that nginx will not
// make.
class ScriptedServer {
 public:
  struct Reply {
    std::string bytes;
    enum { kKeepOpen, kClose, kReset } then = kKeepOpen;
  };

  // Gets a request's whole head, and how many came before it. Called from several threads.
  using Script = std::function<Reply(const std::string& request, size_t index)>;

  explicit ScriptedServer(Script script);
  ~ScriptedServer();

  std::string Url(const std::string& path = "file") const {
    return "http://127.0.0.1:" + std::to_string(port_) + "/" + path;
  }
  std::vector<std::string> requests() const;

 private:
  void Serve(const Socket& connection);

  const Script script_;
  const Socket listener_;
  const int port_;
  mutable std::mutex mutex_;
  std::vector<std::string> requests_;
  std::list<Socket> connections_;  // these two belong to the acceptor while it runs
  std::vector<std::jthread> workers_;
  std::jthread acceptor_;
};

}  // namespace datacache::test
