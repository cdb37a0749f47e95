// What one read, prefetch or step of a warm-up works with. A context lives on that call's stack.
#pragma once

#include <memory>

#include "block/block_store.h"
#include "datacache/cluster.h"
#include "datacache/source.h"
#include "scan/accounting/file_account.h"
#include "scan/fetch/source_speed.h"

namespace datacache::internal {

// What it takes to call a source.
struct SourceContext {
  Source& source;
  SourceSpeed* speed;  // learns from the calls; null where no lock may be taken, as after a fork
  const CallContext& call;
  ReadCounters& counters;    // one thread adds to them, and their owner adds them to the account
  bool is_for_query = true;  // warm-ups yield to the calls of queries
};

// The one node that a warm-up from a peer copies from.
struct OnlyPeer {
  const Node& node;
  bool has_failed = false;  // a call to it failed; lacking a block is no failure
};

// What it takes to fetch blocks of a file and store them.
struct ReadContext : SourceContext {
  const std::shared_ptr<const StoredFile>& file;
  const FileId& id;
  const std::shared_ptr<FileAccount>& account;
  Fill fill;
  BlockQueue queue;
  FileLabels labels;
  // If set, the source is never called, and a block that this peer lacks is not loaded.
  OnlyPeer* only_peer = nullptr;
};

}  // namespace datacache::internal
