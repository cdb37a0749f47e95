#pragma once

#include <span>
#include <vector>

#include "scan/fetch/fetch_buffers.h"
#include "scan/fetch/parallel_calls.h"
#include "scan/fetch/peer_reader.h"
#include "scan/fetch/source_caller.h"
#include "scan/fill/fill_queue.h"
#include "scan/fill/in_flight_table.h"

namespace datacache::internal {

// The way of a miss, as all reads of one cache share it. Blocks that are to be stored go through a
// BlockLoader, which works with this class's members. Ranges that are not stored go through
// FetchUnstored. Thread-safe.
class Fetcher {
 public:
  // All of these must outlive it. Stop `fills` before it is destroyed: pending fills use its
  // buffers and its in-flight table.
  Fetcher(BlockStore& store, ClusterCore& cluster, FillQueue& fills, ScanMetrics& metrics);

  // Fetches exactly these ranges, from the peers or else from the source.
  Status FetchUnstored(const ReadContext& context, std::vector<ReadRequest> ranges);

  SourceCaller& source_caller() { return source_caller_; }
  SourceSpeed& SpeedOf(std::string_view file_name) { return source_speeds_.Of(file_name); }
  InFlightTable& in_flight() { return in_flight_; }

 private:
  friend class BlockLoader;

  static constexpr size_t kMaxCallThreads = 64;

  BlockStore& store_;
  FillQueue& fills_;
  SourceCaller source_caller_;
  SourceSpeeds source_speeds_;
  PeerReader peer_reader_;
  ParallelCalls parallel_calls_{kMaxCallThreads};
  FetchBuffers buffers_;
  InFlightTable in_flight_;
};

}  // namespace datacache::internal
