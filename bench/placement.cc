// Finding a file's owner, and how evenly files fall on the nodes.
#include <algorithm>
#include <map>

#include "base/text.h"
#include "datacache/cluster.h"
#include "support/cache_fixture.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

using internal::Concat;

void Place(benchmark::State& state, uint64_t node_count) {
  std::vector<Node> nodes(node_count);
  for (uint64_t i = 0; i < node_count; ++i) nodes[i].id = Concat("be-", i);
  Placement placement;
  Require(placement.SetMembers(nodes).ok(), "members");
  std::map<std::string, double> loads;
  uint64_t file_count = 0;
  for ([[maybe_unused]] const auto iteration : state)
    ++loads
        [placement.OwnerOfFile(Concat("s3://warehouse/part-", ++file_count)).value_or(Node()).id];
  Require(!loads.contains(""), "a file has no owner");
  double most = 0;
  for (const auto& [id, load] : loads) most = std::max(most, load);
  state.counters["largest_over_even"] =
      most * static_cast<double>(node_count) / static_cast<double>(file_count);
  state.SetItemsProcessed(state.iterations());
}

void RegisterAll() {
  for (const int64_t node_count : {10, 1000}) {
    Register(Concat("placement/", node_count, " nodes, 100 files each/datacache"),
             [=](benchmark::State& state) { Place(state, static_cast<uint64_t>(node_count)); })
        ->Iterations(100 * node_count);
  }
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
