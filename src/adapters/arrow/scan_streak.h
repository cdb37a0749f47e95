#pragma once

#include <algorithm>
#include <cstddef>

namespace datacache::internal {

// Watches which files of a listing are opened, and says how far it pays to work ahead. A scan opens
// them nearly in order. One that leaves out many, as a filter on partitions does, is not followed.
class ScanStreak {
 public:
  static constexpr size_t kMaxAhead = 16;
  static constexpr size_t kMaxDisorder = 32;  // between opens that still count as one scan

  explicit ScanStreak(size_t file_count) : file_count_(file_count) {}

  // The files to start on now are those from `begin` to before `end`.
  struct Step {
    bool is_new_scan = false;
    size_t begin = 0;
    size_t end = 0;
  };

  // One open alone starts nothing, since a dataset's discovery makes that.
  Step OnOpen(size_t index) {
    const bool is_new_scan = open_count_ == 0 || index + kMaxDisorder < last_ ||
                             index > last_ + kMaxDisorder ||
                             (index == 0 && open_count_ >= file_count_);
    if (is_new_scan) {
      open_count_ = 0;
      first_ = last_ = next_ = index;
    }
    first_ = std::min(first_, index);
    last_ = std::max(last_, index);
    const size_t ahead = std::min(4 * open_count_++, kMaxAhead);
    const bool is_dense = 4 * open_count_ >= 3 * (last_ - first_ + 1);
    const size_t begin = std::max(next_, last_ + 1);
    next_ = is_dense ? std::max(begin, std::min(last_ + 1 + ahead, file_count_)) : begin;
    return {is_new_scan, begin, next_};
  }

 private:
  size_t file_count_;
  size_t open_count_ = 0;
  size_t first_ = 0;  // the lowest and the highest index that this scan has opened
  size_t last_ = 0;
  size_t next_ = 0;  // the first that has been neither opened nor started
};

}  // namespace datacache::internal
