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

  // Returns the node that keeps this query's results, or none if this node keeps them.
  virtual std::optional<Node> RemoteOwnerOf(std::string_view query_key_bytes) const = 0;

  // Calls a peer through `work`, which gets at most the peer time-out and half of the caller's
  // remaining time. Returns kBusy, without running `work`, if too little time is left or the node
  // is backed off.
  virtual Status Call(const Node& node, const CallContext& context, Work work) = 0;
};

}  // namespace datacache::internal
