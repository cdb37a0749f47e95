// datacache::admin: HTTP routes and a status page for a DataCache, which must outlive them.
// docs/admin.md lists the routes.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "datacache/data_cache.h"

namespace datacache {
namespace internal {
class AdminListener;
}  // namespace internal

struct AdminOptions {
  // Where an AdminServer listens. An address that is not loopback needs a token. With port 0 the
  // system chooses a free port.
  std::string address = "127.0.0.1";
  uint16_t port = 0;
  // If set, requests need "Authorization: Bearer <token>". At least 16 printable ASCII characters.
  std::string token{};
  std::shared_ptr<WarmUpOrigin> origin{};  // without one, the routes warm up only from other nodes
};

// What the host's server knows about the sender of a request.
enum class AdminCaller {
  kUnknown,     // the request needs the token
  kLoopback,    // the request needs the token only if one is configured
  kAuthorized,  // the host has checked the sender's credentials itself
};

using HttpHeaders = std::vector<std::pair<std::string, std::string>>;

struct AdminRequest {
  std::string method{};
  std::string target{};   // as sent, but without the prefix that the routes are mounted under
  HttpHeaders headers{};  // pass every header: they are used to recognize a browser
  std::string body{};
  AdminCaller caller = AdminCaller::kUnknown;
};

struct AdminResponse {
  int status = 200;
  HttpHeaders headers{};  // including Content-Type
  std::string body{};
};

// The routes, for a host to mount in its own server. Thread-safe, and copies share their state.
// Handle blocks as long as the DataCache function behind the route does.
class AdminHandler {
 public:
  static Result<AdminHandler> Create(DataCache& cache, AdminOptions options = {});

  AdminResponse Handle(const AdminRequest& request) const;

 private:
  struct State;
  explicit AdminHandler(std::shared_ptr<const State> state) : state_(std::move(state)) {}
  std::shared_ptr<const State> state_;
};

// Serves the routes in plain HTTP, on five threads of its own. Thread-safe.
class AdminServer {
 public:
  static Result<std::unique_ptr<AdminServer>> Start(DataCache& cache,
                                                    const AdminOptions& options = {});
  ~AdminServer();  // waits for the requests that are running
  AdminServer(const AdminServer&) = delete;
  AdminServer& operator=(const AdminServer&) = delete;

  uint16_t port() const;

 private:
  explicit AdminServer(std::unique_ptr<internal::AdminListener> impl);
  std::unique_ptr<internal::AdminListener> impl_;
};

}  // namespace datacache
