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

// PEM files, read once. Each side's certificate must come from the authority, and a server's must
// name the host of its address.
struct MutualTls {
  std::filesystem::path authority_file{};
  std::filesystem::path certificate_file{};
  std::filesystem::path key_file{};
};

// The same on all nodes: either, both or neither.
struct GrpcCredentials {
  // At least 16 printable ASCII characters. Without TLS it travels in the clear.
  std::string token{};
  std::optional<MutualTls> tls{};
};

// For ClusterOptions::connect. A Node's address is then "host:port". It blocks to read the PEM
// files.
Result<PeerConnector> NewGrpcConnector(const GrpcCredentials& credentials = {});

struct GrpcServerOptions {
  std::string address = "127.0.0.1";  // any but a loopback address needs credentials
  uint16_t port = 0;                  // 0 takes a free one
  GrpcCredentials credentials{};
  // Lifts that rule. Anyone who can connect then reads all that is cached, and can plant results.
  bool allow_unauthenticated_peers = false;
};

// Serves a Peer, usually Cluster::service(), which must outlive it. Thread-safe. It has at most 64
// threads, and Start blocks to read the PEM files and to listen.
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
