#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <string_view>

#include "datacache/cluster.h"

namespace datacache::internal {

// The cluster as the ResultCache sees it. Thread-safe.
class PeerCaller {
 public:
  using Work = absl::FunctionRef<Status(Peer& peer, const CallContext& context)>;

  virtual ~PeerCaller() = default;

  // None if this node keeps that query's results itself.
  virtual std::optional<Node> RemoteOwnerOf(std::string_view query_key_bytes) const = 0;

  // Runs `work` within the peer time-out and half of the caller's time. kBusy: it was not run,
  // because that is too short or the node is being left alone.
  virtual Status Call(const Node& node, const CallContext& context, Work work) = 0;
};

}  // namespace datacache::internal
