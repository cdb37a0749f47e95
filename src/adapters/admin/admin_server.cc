// AdminServer, which serves an AdminHandler with cpp-httplib.
#include <httplib.h>
#include <pthread.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <system_error>
#include <thread>

#include "adapters/admin/access.h"
#include "adapters/admin/bounded_server.h"
#include "base/return_if_error.h"
#include "datacache/admin.h"

namespace datacache {
namespace internal {
namespace {

constexpr size_t kMaxBodyBytes = 64 << 20;

void BlockHostsSignals() {
  sigset_t blocked;
  sigemptyset(&blocked);
  for (const int signal :
       {SIGPIPE, SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGCHLD, SIGALRM, SIGUSR1, SIGUSR2})
    sigaddset(&blocked, signal);
  pthread_sigmask(SIG_BLOCK, &blocked, nullptr);
}

}  // namespace

class AdminListener {
 public:
  AdminListener(AdminHandler handler, AdminOptions options)
      : handler_(std::move(handler)), options_(std::move(options)) {}

  ~AdminListener() {
    if (!thread_.joinable()) return;
    server_->stop();
    thread_.join();
  }

  Status Start() {
    Configure();
    errno = 0;
    const std::string& address = options_.address;
    port_ = options_.port == 0
                ? server_->bind_to_any_port(address)
                : (server_->bind_to_port(address, options_.port) ? options_.port : -1);
    if (port_ < 0) {
      const int error = errno;
      return {error == EADDRINUSE ? StatusCode::kBusy : StatusCode::kIoError,
              std::string("cannot listen on ")
                  .append(address)
                  .append(" port ")
                  .append(std::to_string(options_.port))
                  .append(": ")
                  .append(error != 0 ? std::generic_category().message(error) : "no such address")};
    }
    try {
      thread_ = std::thread([this] {
        BlockHostsSignals();
        server_->listen_after_bind();
        has_ended_ = true;
      });
    } catch (const std::system_error& error) {
      return {StatusCode::kIoError, std::string("cannot start a thread: ") + error.what()};
    }
    // The library ignores a stop() that comes before the server is running.
    while (!server_->is_running() && !has_ended_) std::this_thread::yield();
    return {};
  }

  uint16_t port() const { return static_cast<uint16_t>(port_); }

 private:
  void Configure() {
    server_->set_payload_max_length(kMaxBodyBytes);
    // The library's default, SO_REUSEPORT, would let a second server share the port unnoticed.
    server_->set_socket_options([](int socket) {
      const int on = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
    });
    // This handler runs before the body is read, and answers every request but a permitted POST
    // with a body. So the body of a caller who is refused is never read. It also answers a POST
    // without a length, as from `curl -X POST`, for whose body the library would wait in vain.
    server_->set_pre_routing_handler([this](const httplib::Request& request,
                                            httplib::Response& response) {
      const AdminRequest own = Convert(request);
      const bool has_body = request.method == "POST" && (request.has_header("Content-Length") ||
                                                         request.has_header("Transfer-Encoding"));
      if (has_body && !CheckAccess(own, options_.token) && !CheckMayChange(own, options_.token))
        return httplib::Server::HandlerResponse::Unhandled;
      // The parameters in a GET's body would be ignored, and a clear would drop more than meant.
      if (request.method != "POST" &&
          (request.has_header("Transfer-Encoding") ||
           request.get_header_value("Content-Length").find_first_not_of('0') !=
               std::string::npos)) {
        response.status = 400;
        response.set_content("only a POST may have a body\n", "text/plain");
      } else {
        Answer(own, response);
      }
      return httplib::Server::HandlerResponse::Handled;
    });
    server_->Post(".*", [this](const httplib::Request& request, httplib::Response& response,
                               const httplib::ContentReader& read) {
      AdminRequest own = Convert(request);
      const auto append = [&own](const char* data, size_t size) {
        return own.body.append(data, size).size() <= kMaxBodyBytes;
      };
      if (!request.is_multipart_form_data() && read(append)) return Answer(own, response);
      response.status = response.status == 413 || own.body.size() > kMaxBodyBytes ? 413 : 400;
      response.set_content("the body must be a form or JSON, not multipart, of at most 64 MiB\n",
                           "text/plain");
    });
  }

  AdminRequest Convert(const httplib::Request& request) const {
    return {request.method,
            request.target,
            {request.headers.begin(), request.headers.end()},
            {},
            IsLoopback(options_.address) ? AdminCaller::kLoopback : AdminCaller::kUnknown};
  }

  void Answer(const AdminRequest& request, httplib::Response& response) const {
    AdminResponse own = handler_.Handle(request);
    response.status = own.status;
    for (const auto& [name, value] : own.headers) response.set_header(name, value);
    response.body = std::move(own.body);
  }

  const AdminHandler handler_;
  const AdminOptions options_;
  const std::unique_ptr<httplib::Server> server_ = NewBoundedServer();
  int port_ = 0;
  std::atomic<bool> has_ended_ = false;
  std::thread thread_;
};

}  // namespace internal

Result<std::unique_ptr<AdminServer>> AdminServer::Start(DataCache& cache,
                                                        const AdminOptions& options) {
  if (options.token.empty() && !internal::IsLoopback(options.address)) {
    return Status(StatusCode::kInvalidArgument,
                  std::string("the admin address \"")
                      .append(options.address)
                      .append("\" is not loopback, so it needs a token"));
  }
  Result<AdminHandler> handler = AdminHandler::Create(cache, options);
  RETURN_IF_ERROR(handler);
  auto listener = std::make_unique<internal::AdminListener>(*std::move(handler), options);
  RETURN_IF_ERROR(listener->Start());
  return std::unique_ptr<AdminServer>(new AdminServer(std::move(listener)));
}

AdminServer::AdminServer(std::unique_ptr<internal::AdminListener> impl) : impl_(std::move(impl)) {}

AdminServer::~AdminServer() = default;

uint16_t AdminServer::port() const { return impl_->port(); }

}  // namespace datacache
