#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "base/os/memory.h"
#include "datacache/status.h"

namespace datacache::internal {

// The few words of memory that the processes of a shared cache have in common. They say who the
// owner is and how many invalidations there have been. No lock guards them, so a process that is
// stopped holds up nobody. Thread-safe.
//
// A term is one process's time as the owner. It has a random number, and 0 stands for no owner.
// The term and the count share a word, so that only the present owner can raise the count.
class ControlPage {
 public:
  static constexpr size_t kBytes = 64;  // at the start of the control file

  // Shows the control file from now on, in place of the earlier one or of private zeros. With
  // `has_missed_some`, this process counts as further behind than any owner can remember.
  Status Map(int control_fd, bool has_missed_some);

  uint32_t term() const { return TermOf(words().state); }
  uint32_t invalidation_count() const { return static_cast<uint32_t>(words().state); }  // wraps

  // These fail if the term is no longer `term`.
  bool Replace(uint32_t term, uint32_t new_term) { return Change(term, new_term, 0); }
  bool CountInvalidation(uint32_t term) { return Change(term, term, 1); }

  // Ends a term whose owner has saved everything. Only the last few such terms are remembered.
  void Resign(uint32_t term);
  bool HasResigned(uint32_t term) const;

  // How many of the invalidations this process has applied to what it keeps in memory.
  uint32_t applied_count() const { return applied_count_; }
  bool IsBehind() const { return applied_count_ != invalidation_count(); }
  void MarkApplied(uint32_t after, uint32_t until) {
    applied_count_.compare_exchange_strong(after, until);
  }

 private:
  struct Words {
    std::atomic<uint64_t> state;
    std::atomic<uint32_t> resigned_count;
    std::array<std::atomic<uint32_t>, 12> resigned_terms;
  };
  static_assert(std::atomic<uint64_t>::is_always_lock_free && sizeof(Words) <= kBytes);

  static uint32_t TermOf(uint64_t state) { return static_cast<uint32_t>(state >> 32); }
  Words& words() const { return *reinterpret_cast<Words*>(memory_.bytes().data()); }
  bool Change(uint32_t term, uint32_t new_term, uint32_t added_count);

  const Mapping memory_{kBytes};
  std::atomic<uint32_t> applied_count_ = 0;
};

}  // namespace datacache::internal
