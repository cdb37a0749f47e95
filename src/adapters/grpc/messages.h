// Converts our types to and from the messages of peer.proto.
#pragma once

#include <vector>

#include "datacache/peer.h"
#include "datacache/peer.pb.h"

namespace datacache::internal {

inline constexpr int kMaxMessageBytes = 64 << 20;
inline constexpr const char* kTokenHeader = "authorization";

void ToWire(const FileId& file, wire::File& out);
FileId FromWire(const wire::File& file);

void ToWire(const FileListing& listing, wire::ListFilesResponse& out);
FileListing FromWire(const wire::ListFilesResponse& listing);

void ToWire(const std::vector<Hotspot>& hotspots, wire::HotspotsResponse& out);
std::vector<Hotspot> FromWire(const wire::HotspotsResponse& hotspots);

void ToWire(const PeerResultQuery& query, wire::FindResultsRequest& out);
PeerResultQuery FromWire(const wire::FindResultsRequest& query);

void ToWire(const PeerResults& results, wire::Results& out);
PeerResults FromWire(const wire::Results& results);

}  // namespace datacache::internal
