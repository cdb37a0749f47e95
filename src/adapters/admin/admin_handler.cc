// Finds a request's route, checks that the caller may use the route, and turns the outcome into a
// response.
#include <algorithm>
#include <random>

#include "adapters/admin/access.h"
#include "adapters/admin/routes.h"
#include "base/return_if_error.h"

namespace datacache {
namespace internal {
namespace {

constexpr const char* kJson = "application/json";
constexpr const char* kPlainText = "text/plain; version=0.0.4; charset=utf-8";

struct Route {
  std::string_view method;
  std::string_view path;
  std::string (*run)(const RouteCall&);
  bool changes = false;
  const char* content_type = kJson;
};

constexpr Route kRoutes[] = {
    {"GET", "/metrics", [](const RouteCall& call) { return call.cache.PrometheusText(); }, false,
     kPlainText},
    {"GET", "/vars", [](const RouteCall& call) { return call.cache.VarsText(); }, false,
     kPlainText},
    {"GET", "/api/status", ViewStatus},
    {"GET", "/api/settings", ViewSettings},
    {"GET", "/api/tables", ViewTables},
    {"GET", "/api/hotspots", ViewHotspots},
    {"GET", "/api/hot_list", ViewHotList},
    {"GET", "/api/jobs", ViewJobs},
    {"GET", "/api/ttl", ViewTtls},
    {"GET", "/api/members", ViewMembers},
    {"GET", "/api/file_cache", ChangeFileCache, true},  // as in Doris
    {"POST", "/api/file_cache", ChangeFileCache, true},
    {"POST", "/api/settings", ChangeSettings, true},
    {"POST", "/api/ttl", ChangeTtl, true},
    {"POST", "/api/members", ChangeMembers, true},
    {"POST", "/api/jobs", StartJob, true},
    {"POST", "/api/jobs/cancel", CancelJob, true},
};

// Whether the body is JSON or a list of URLs, rather than a form. The Content-Type cannot tell,
// because curl calls every body a form. A form begins with a parameter's name and "=".
bool IsDocument(const Route& route, std::string_view body) {
  const size_t name_end = body.find_first_not_of("abcdefghijklmnopqrstuvwxyz_");
  const bool is_form = name_end != std::string_view::npos && name_end > 0 && body[name_end] == '=';
  return route.run == ChangeMembers || (route.run == StartJob && !is_form);
}

AdminResponse Respond(int status, const char* content_type, std::string body,
                      const std::string& allowed = {}) {
  return {status,
          {{"Content-Type", content_type},
           {"Cache-Control", "no-store"},
           {"X-Content-Type-Options", "nosniff"},
           {"Content-Security-Policy",
            "default-src 'none'; frame-ancestors 'none'; base-uri 'none'" + allowed}},
          std::move(body)};
}

AdminResponse Failure(int http_status, StatusCode code, const std::string& message) {
  AdminResponse response = Respond(http_status, kJson, OutcomeJson({code, message}));
  if (http_status == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  return response;
}

int HttpStatusOf(StatusCode code) {
  switch (code) {
    case StatusCode::kInvalidArgument:
      return 400;
    case StatusCode::kNotFound:
      return 404;
    case StatusCode::kNeedsRestart:
    case StatusCode::kDisabled:
      return 409;
    case StatusCode::kUnsupported:
      return 501;
    case StatusCode::kBusy:
      return 503;
    default:
      return 500;
  }
}

// The page holds no data, so it is served without a token. Its script asks the user for the token.
AdminResponse StatusPage() {
  constexpr std::string_view kPlaceholder = "{{nonce}}";
  std::random_device random;
  std::string nonce;
  for (int i = 0; i < 4; ++i) nonce += std::to_string(random());
  std::string page = StatusPageHtml();
  for (size_t at = 0; (at = page.find(kPlaceholder, at)) != std::string::npos;)
    page.replace(at, kPlaceholder.size(), nonce);
  const std::string own = std::string(" 'nonce-").append(nonce).append("'");
  return Respond(200, "text/html; charset=utf-8", std::move(page),
                 std::string("; form-action 'none'; connect-src 'self'; script-src")
                     .append(own)
                     .append("; style-src")
                     .append(own));
}

}  // namespace
}  // namespace internal

struct AdminHandler::State {
  DataCache& cache;
  AdminOptions options;
};

Result<AdminHandler> AdminHandler::Create(DataCache& cache, AdminOptions options) {
  RETURN_IF_ERROR(internal::ValidateToken(options.token));
  return AdminHandler(std::make_shared<State>(State{cache, std::move(options)}));
}

AdminResponse AdminHandler::Handle(const AdminRequest& request) const {
  using internal::Failure;
  using internal::kRoutes;
  using internal::Route;
  const std::string_view target = request.target;
  const std::string_view path = target.substr(0, target.find('?'));
  const bool is_head = request.method == "HEAD";
  const std::string_view method = is_head ? std::string_view("GET") : request.method;
  if (path == "/" && method == "GET") return internal::StatusPage();
  if (const auto denial = internal::CheckAccess(request, state_->options.token)) {
    return Failure(denial->http_status, StatusCode::kPermissionDenied, denial->reason);
  }

  const Route* const route = std::ranges::find_if(
      kRoutes, [&](const Route& known) { return known.path == path && known.method == method; });
  if (route == std::end(kRoutes) || (is_head && route->changes)) {
    if (std::ranges::count(kRoutes, path, &Route::path) == 0)
      return Failure(404, StatusCode::kNotFound, "there is no such route");
    return Failure(405, StatusCode::kInvalidArgument, "this route does not take that method");
  }
  if (const auto denial = route->changes ? internal::CheckMayChange(request, state_->options.token)
                                         : std::nullopt) {
    return Failure(denial->http_status, StatusCode::kPermissionDenied, denial->reason);
  }
  try {
    internal::Parameters parameters;
    parameters.Parse(target.substr(std::min(path.size() + 1, target.size())));
    const bool has_document = internal::IsDocument(*route, request.body);
    if (!has_document) parameters.Parse(request.body);
    return internal::Respond(200, route->content_type,
                             route->run({state_->cache, state_->options, parameters,
                                         has_document ? request.body : std::string_view()}));
  } catch (const internal::RouteError& error) {
    return Failure(internal::HttpStatusOf(error.code), error.code, error.what());
  }
}

}  // namespace datacache
