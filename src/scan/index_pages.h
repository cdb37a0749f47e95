#pragma once

#include <cstdint>
#include <memory>

#include "base/sync/gate.h"
#include "datacache/source.h"
#include "page/page_store.h"

namespace datacache::internal {

// Index reads, such as footers, as pages under the whole FileId and their exact range. Thread-safe.
class IndexPages {
 public:
  // `pages` is null if that cache is off.
  explicit IndexPages(std::shared_ptr<PageStore> pages) : pages_(std::move(pages)) {
    if (!pages_) Close();
  }

  // Take it before the file's blocks are looked at, and show it to Store.
  PageStore::Ticket TakeTicket();

  bool Read(const FileId& file, const ReadRequest& request);
  void Store(const FileId& file, const ReadRequest& request, PageStore::Ticket ticket);

  // Lets go of the PageCache. Later calls miss or do nothing.
  void Close();

 private:
  Gate gate_;
  std::shared_ptr<PageStore> pages_;
};

}  // namespace datacache::internal
