// Rules for when an adapter asks the origin whether a file has changed.
#pragma once

#include <chrono>
#include <string>

namespace datacache {

enum class Freshness {
  kCheck,         // at every open, or in DuckDB once in each query
  kMaxAge,        // when the last check is older than the rule's max_age
  kImmutable,     // never again; such a file is cached even if the origin gives it no version
  kCacheControl,  // when the server's Cache-Control says, or else as for kMaxAge
};

// Says when to check the files that match a pattern. The version that was last seen is kept in the
// BlockCache, so it survives a restart, and Invalidate and Clear drop it. If a cache miss finds
// that the origin has another version, that read fails, and the next open asks the origin.
struct FreshnessRule {
  // A prefix of a URL or path; an empty pattern matches everything. A '*' stands for any text, and
  // a pattern that has one must match to the end. A URL is compared without its user, password and
  // query.
  std::string pattern{};
  Freshness freshness = Freshness::kCheck;
  std::chrono::seconds max_age{0};
  // How long the result of a glob is reused, with the versions in it. With 0, each query lists
  // again.
  std::chrono::seconds listing_max_age{0};
  // If the origin gives no answer, or a server error, use the last version or listing that it gave.
  bool serve_if_unreachable = false;
};

}  // namespace datacache
