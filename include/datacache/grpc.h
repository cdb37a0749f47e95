// datacache::grpc: carries the calls of a Peer between nodes.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "datacache/cluster.h"
#include "datacache/options.h"

namespace datacache {
namespace internal {
class GrpcListener;
}  // namespace internal

// PEM files, which are read once. The authority must have signed each side's certificate, and a
// server's certificate must name the host in its address.
struct MutualTls {
  std::filesystem::path authority_file{};
  std::filesystem::path certificate_file{};
  std::filesystem::path key_file{};
};

// Use the same credentials on all nodes: a token, mutual TLS, both or neither.
struct GrpcCredentials {
  // At least 16 printable ASCII characters. Without TLS it travels in the clear.
  std::string token{};
  std::optional<MutualTls> tls{};
};

// Returns a connector for ClusterOptions::connect. Each Node's address must be "host:port". This
// call blocks to read the PEM files.
Result<PeerConnector> NewGrpcConnector(const GrpcCredentials& credentials = {});

struct GrpcServerOptions {
  std::string address = "127.0.0.1";  // any but a loopback address needs credentials
  uint16_t port = 0;                  // 0 takes a free one
  GrpcCredentials credentials{};
  // Allows any address without credentials. Anyone who can connect can then read everything that is
  // cached, and store false results.
  bool allow_unauthenticated_peers = false;
};

// Serves a Peer over gRPC, usually Cluster::service(). The Peer must outlive the server.
// Thread-safe. The server has at most 64 threads. Start blocks to read the PEM files and to start
// listening.
class GrpcServer {
 public:
  static Result<std::unique_ptr<GrpcServer>> Start(Peer& service,
                                                   const GrpcServerOptions& options = {});
  ~GrpcServer();  // waits for the calls that are running
  GrpcServer(const GrpcServer&) = delete;
  GrpcServer& operator=(const GrpcServer&) = delete;

  uint16_t port() const;

 private:
  explicit GrpcServer(std::unique_ptr<internal::GrpcListener> impl);
  std::unique_ptr<internal::GrpcListener> impl_;
};

}  // namespace datacache
