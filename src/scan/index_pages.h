// Keeps index reads, such as Parquet footers, in the PageCache. A page's key is the whole FileId
// and the exact range that was read.
//
// An invalidation must reach a page whenever it reaches the blocks of the page's file. Two things
// see to that:
// - The page has the labels of the reader that stored it, so the PageCache drops it with that file,
//   table or partition.
// - The BlockCache may know the file by other labels, which another reader gave earlier or later.
//   So the page also records the file's entry in the BlockCache. If there has been any invalidation
//   since, the page is served only while that entry still exists.
//
// With the BlockCache off there are no entries. Pages then get no table, and the PageCache drops
// such pages at the invalidation of any table.
//
// Thread-safe, and without a lock of its own.
#pragma once

#include <cstdint>
#include <memory>

#include "base/sync/gate.h"
#include "block/block_store.h"
#include "datacache/source.h"
#include "page/page_store.h"

namespace datacache::internal {

class IndexPages {
 public:
  // One open file, as the pages see it.
  struct File {
    const FileId& id;
    const StoredFile& stored;  // opened, or found current, after CurrentSequence
    FileLabels labels;
  };

  enum class Lookup {
    kHit,
    kMiss,
    kStale,  // there is a page, but an invalidation may have covered it
  };

  // `pages` is null if the PageCache is off. `blocks` must outlive this object.
  IndexPages(std::shared_ptr<PageStore> pages, const BlockStore& blocks);

  // Call it before the read begins. With the result, Store refuses bytes that were invalidated
  // while they were being read.
  PageStore::Sequence CurrentSequence();

  // Fills the request's buffer if it hits.
  Lookup Read(const File& file, const ReadRequest& request);

  // `found` is what Read said of the same request. Does nothing if there is no memory.
  void Store(const File& file, const ReadRequest& request, Lookup found,
             PageStore::Sequence loaded_at);

  // Lets go of the PageCache. Later calls miss or do nothing.
  void Close();

 private:
  const BlockStore& blocks_;
  StripedGate gate_;
  std::shared_ptr<PageStore> pages_;
};

}  // namespace datacache::internal
