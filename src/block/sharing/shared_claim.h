#pragma once

#include <cstdint>
#include <utility>

namespace datacache::internal {

class Sharing;

// Tells the other processes of a shared cache that this one is fetching a block, until it is
// destroyed. It is empty if nobody needs to be told. It must not outlive its BlockStore.
class SharedClaim {
 public:
  SharedClaim() = default;
  SharedClaim(Sharing& sharing, uint64_t number) : sharing_(&sharing), number_(number) {}
  SharedClaim(SharedClaim&& other) noexcept
      : sharing_(other.sharing_), number_(std::exchange(other.number_, 0)) {}
  SharedClaim& operator=(SharedClaim&& other) noexcept {
    std::swap(sharing_, other.sharing_);
    std::swap(number_, other.number_);
    return *this;
  }
  ~SharedClaim() {
    if (number_ != 0) End();
  }

  uint64_t number() const { return number_; }

 private:
  void End() noexcept;

  Sharing* sharing_ = nullptr;
  uint64_t number_ = 0;
};

}  // namespace datacache::internal
