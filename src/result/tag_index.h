#pragma once

#include <absl/container/btree_map.h>

#include "base/intrusive_list.h"
#include "result/result_tags.h"

namespace datacache::internal {

// Finds the owners of a tag, in the order in which they were added. Not thread-safe.
template <typename Owner>
class TagIndex {
 public:
  // The memory for a tag and the ends of its list, in a B-tree node that may be half empty.
  static constexpr uint64_t kBytesPerTag = 48;

  // Links one owner to one tag. It is in the index from Add until it is destroyed, and must be
  // destroyed before the index.
  class Entry {
   public:
    Entry() = default;
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;
    ~Entry() {
      if (index_ == nullptr) return;
      const auto list = index_->lists_.find(tag_);
      list->second.Remove(this);
      if (list->second.empty()) index_->lists_.erase(list);
    }

    ListLinks<Entry> links;

   private:
    friend class TagIndex;
    TagIndex* index_ = nullptr;
    Owner* owner_ = nullptr;
    Tag tag_ = 0;
  };

  void Add(Entry& entry, Tag tag, Owner& owner) {
    lists_[tag].PushBack(&entry);
    entry.index_ = this;
    entry.owner_ = &owner;
    entry.tag_ = tag;
  }

  // Returns the tag's earliest owner, or null if it has none.
  Owner* First(Tag tag) const {
    const auto list = lists_.find(tag);
    return list != lists_.end() ? list->second.front()->owner_ : nullptr;
  }

  uint64_t bytes() const { return lists_.size() * kBytesPerTag; }  // without the entries

 private:
  // A tree, because a large hash table would stall every hit when it grows.
  absl::btree_map<Tag, IntrusiveList<Entry>> lists_;
};

}  // namespace datacache::internal
