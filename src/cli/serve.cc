#include <iostream>

#include "adapters/common/whole_number.h"
#include "base/return_if_error.h"
#include "base/text.h"
#include "base/unicode.h"
#include "cli/commands.h"
#include "cli/configuration.h"
#include "cli/input.h"
#include "cli/output.h"
#include "cli/stop_signals.h"
#include "datacache/admin.h"
#include "datacache/grpc.h"
#include "datacache/http.h"

namespace datacache::cli {
namespace {

// Parses the value of --member, which is ID=HOST:PORT[,WEIGHT[,GROUP]].
Result<Node> MemberOf(std::string_view text) {
  const Status wrong = internal::InvalidArgument(
      "--member is ", internal::Excerpt(text),
      "; it must be like ID=HOST:PORT, with ,WEIGHT and then ,GROUP if need be");
  const auto take = [&text](char separator) {
    const std::string_view field = text.substr(0, text.find(separator));
    text.remove_prefix(std::min(field.size() + 1, text.size()));
    return std::string(field);
  };
  Node node{.id = take('='), .address = take(',')};
  const std::string weight = take(',');
  node.group = text;
  const std::optional<uint32_t> number =
      weight.empty() ? node.weight : internal::ParseWholeNumber<uint32_t>(weight);
  if (node.id.empty() || node.address.find(':') == std::string::npos || !number) return wrong;
  node.weight = *number;
  return node;
}

Result<std::string> TokenIn(const std::string& file) {
  if (file.empty()) return std::string();
  const Result<std::string> text = ReadText(file, 1 << 16);
  RETURN_IF_ERROR(text);
  if (internal::Trim(*text).empty()) return internal::InvalidArgument(file, " holds no token");
  return std::string(internal::Trim(*text));
}

// The members are in this order so that the servers are destroyed before the cache.
struct RunningNode {
  std::unique_ptr<DataCache> cache;
  std::unique_ptr<GrpcServer> peers;
  std::unique_ptr<AdminServer> admin;
};

template <typename T>
Status Take(Result<T> result, T& value) {
  if (result.ok()) value = std::move(*result);
  return result.status();
}

Status StartAdmin(const ServeArguments& arguments, const std::string& token, RunningNode& node) {
  if (!arguments.admin_port) return {};
  const Result<HttpClient> http = HttpClient::Create();
  RETURN_IF_ERROR(http);
  const Status started =
      Take(AdminServer::Start(*node.cache, {arguments.admin_address, *arguments.admin_port, token,
                                            http->AsWarmUpOrigin()}),
           node.admin);
  // Fail would report kBusy as a directory that is in use, but here it is the port.
  return started.code() == StatusCode::kBusy
             ? Status(StatusCode::kIoError, std::string(started.message()))
             : started;
}

Result<GrpcServerOptions> PeerServerOptionsOf(const ServeArguments& arguments) {
  GrpcServerOptions server{
      arguments.address, arguments.port, {}, arguments.allows_unauthenticated_peers};
  if (!arguments.tls_key_file.empty() || !arguments.tls_certificate_file.empty() ||
      !arguments.tls_authority_file.empty())
    server.credentials.tls = {arguments.tls_authority_file, arguments.tls_certificate_file,
                              arguments.tls_key_file};
  RETURN_IF_ERROR(Take(TokenIn(arguments.token_file), server.credentials.token));
  return server;
}

// Lets a flag replace a setting of the files. Errors about that setting then name the flag.
Status Override(std::string_view setting, const std::string& flag, const std::string& value,
                internal::LoadedSettings& settings) {
  const internal::SettingSpec* const spec = internal::FindSetting(setting);
  settings.typed.push_back({spec, flag, value});
  return spec->field.set(settings.options, value);
}

Status StartNode(const ServeArguments& arguments, RunningNode& node) {
  std::vector<Node> members;
  for (const std::string& member : arguments.members)
    RETURN_IF_ERROR(Take(MemberOf(member), members.emplace_back()));
  const Result<GrpcServerOptions> server = PeerServerOptionsOf(arguments);
  RETURN_IF_ERROR(server);

  Result<internal::LoadedSettings> settings = LoadConfiguration(arguments.config_files);
  RETURN_IF_ERROR(settings);
  RETURN_IF_ERROR(Override("datacache_cluster_node_id", "--id", arguments.id, *settings));
  if (arguments.group)
    RETURN_IF_ERROR(Override("datacache_cluster_group", "--group", *arguments.group, *settings));
  PrintRemarks(*settings);

  RETURN_IF_ERROR(Take(NewGrpcConnector(server->credentials), settings->options.cluster.connect));
  RETURN_IF_ERROR(Take(OpenCache(*settings), node.cache));
  RETURN_IF_ERROR(node.cache->cluster().SetMembers(std::move(members)));
  RETURN_IF_ERROR(Take(GrpcServer::Start(node.cache->cluster().service(), *server), node.peers));
  return StartAdmin(arguments, server->credentials.token, node);
}

}  // namespace

int Serve(const ServeArguments& arguments, bool as_json) {
  const StopSignals signals;
  RunningNode node;
  if (const Status started = StartNode(arguments, node); !started.ok())
    return Fail(started, as_json);
  if (as_json) {
    std::cout << Json{{"port", node.peers->port()},
                      {"admin_port", node.admin ? Json(node.admin->port()) : Json()}}
                     .dump();
  } else {
    std::cout << "serving peers on " << arguments.address << " port " << node.peers->port();
    if (node.admin)
      std::cout << ", and the admin routes on " << arguments.admin_address << " port "
                << node.admin->port();
  }
  std::cout << "\n" << std::flush;
  while (!signals.HasOneCome(std::chrono::hours(1))) {
  }
  return kExitOk;
}

}  // namespace datacache::cli
