#pragma once

#include <string>

namespace datacache::internal {

// Ends a process's right to change a directory's files, once another process has taken them over.
// It is asked right before each system call that changes a file. Thread-safe.
class WriteFence {
 public:
  // Once false, it stays false for as long as the files are open.
  virtual bool AllowsWrites() const = 0;

  // The name under which this process may prepare the copy of a file. A process that takes over
  // must remove all such files before it opens any other.
  virtual std::string NameForCopy() const = 0;

 protected:
  ~WriteFence() = default;
};

}  // namespace datacache::internal
