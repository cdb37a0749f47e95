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
  // For AdminServer. Any but a loopback address needs a token. Port 0 takes a free one.
  std::string address = "127.0.0.1";
  uint16_t port = 0;
  // If set, requests need "Authorization: Bearer <token>". At least 16 printable ASCII characters.
  std::string token{};
  std::shared_ptr<WarmUpOrigin> origin{};  // without one, no warm-up can be started through HTTP
};

// What the server knows of who sent a request.
enum class AdminCaller {
  kUnknown,     // it needs the token
  kLoopback,    // it needs the token only if there is one
  kAuthorized,  // the host has checked its own credentials
};

using HttpHeaders = std::vector<std::pair<std::string, std::string>>;

struct AdminRequest {
  std::string method{};
  std::string target{};   // as sent, but without the prefix that the routes are mounted under
  HttpHeaders headers{};  // all of them: they tell a browser from an operator's tool
  std::string body{};
  AdminCaller caller = AdminCaller::kUnknown;
};

struct AdminResponse {
  int status = 200;
  HttpHeaders headers{};  // with the Content-Type
  std::string body{};
};

// The routes, for a host to mount in its own server. Thread-safe, and copies share their state.
// A request blocks as the call of DataCache that it makes does.
class AdminHandler {
 public:
  static Result<AdminHandler> Create(DataCache& cache, AdminOptions options = {});

  AdminResponse Handle(const AdminRequest& request) const;

 private:
  struct State;
  explicit AdminHandler(std::shared_ptr<const State> state) : state_(std::move(state)) {}
  std::shared_ptr<const State> state_;
};

// The routes on a server of their own, in plain HTTP, with five threads. Thread-safe.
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
