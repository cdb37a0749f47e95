#include "datacache/peer.h"

namespace datacache {
namespace {

Status NotCarried() { return {StatusCode::kUnsupported, "the transport does not carry this call"}; }

}  // namespace

Result<FileListing> Peer::ListFiles(const FileQuery& /*query*/, const CallContext& /*context*/) {
  return NotCarried();
}

Result<std::vector<Hotspot>> Peer::Hotspots(const HotspotQuery& /*query*/,
                                            const CallContext& /*context*/) {
  return NotCarried();
}

Result<PeerResults> Peer::FindResults(const PeerResultQuery& /*query*/,
                                      const CallContext& /*context*/) {
  return NotCarried();
}

Status Peer::StoreResults(const std::string& /*key*/, const PeerResults& /*results*/,
                          const CallContext& /*context*/) {
  return NotCarried();
}

}  // namespace datacache
