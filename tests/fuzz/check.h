#pragma once

#include <cstdio>
#include <cstdlib>

namespace datacache::test {

inline void Check(bool condition, const char* what) {
  if (condition) return;
  std::fprintf(stderr, "broken: %s\n", what);
  std::abort();
}

}  // namespace datacache::test
