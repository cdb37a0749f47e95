#pragma once

#include <cassert>

namespace datacache::internal {

template <typename T>
struct ListLinks {
  T* prev = nullptr;
  T* next = nullptr;
};

// A doubly linked list of objects that carry their own links. The list does not own the objects.
// Test builds assert that an object which is removed is linked where its links say.
template <typename T, ListLinks<T> T::* kLinks = &T::links>
class IntrusiveList {
 public:
  bool empty() const { return front_ == nullptr; }
  T* front() const { return front_; }
  static T* Next(const T* item) { return (item->*kLinks).next; }

  void PushBack(T* item) { Link(item, back_, nullptr); }
  void PushFront(T* item) { Link(item, nullptr, front_); }

  void Remove(T* item) {
    const ListLinks<T> links = item->*kLinks;
    assert(NextOf(links.prev) == item && PrevOf(links.next) == item);  // it is in this list
    NextOf(links.prev) = links.next;
    PrevOf(links.next) = links.prev;
  }

 private:
  T*& NextOf(T* item) { return item != nullptr ? (item->*kLinks).next : front_; }
  T*& PrevOf(T* item) { return item != nullptr ? (item->*kLinks).prev : back_; }

  void Link(T* item, T* prev, T* next) {
    assert(item != front_ && item != back_ && NextOf(prev) == next && PrevOf(next) == prev);
    item->*kLinks = {prev, next};
    NextOf(prev) = item;
    PrevOf(next) = item;
  }

  T* front_ = nullptr;
  T* back_ = nullptr;
};

}  // namespace datacache::internal
