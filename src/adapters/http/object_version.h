#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "adapters/http/response.h"
#include "datacache/file_id.h"
#include "datacache/status.h"

namespace datacache::internal {

// The version of an object as a server described it, and how to hold the server to it.
class ObjectVersion {
 public:
  ObjectVersion(const Response& response, uint64_t size_bytes);

  // Has neither mtime nor ETag if what the server gave could be the same for other bytes.
  // `selectors` is what chose this object beyond its name.
  FileId ToFileId(std::string name, const std::string& selectors) const;

  // Headers that make the server refuse any other version.
  std::vector<std::string> Preconditions() const;

  // Servers may ignore those, so each response is checked too. OK or kSourceChanged.
  Status Check(const Response& response) const;
  Status CheckPlace(const Response& response) const;  // whether the same URL answered, in the end

  uint64_t size_bytes() const { return size_bytes_; }
  const std::string& final_name() const { return final_name_; }

 private:
  bool HasStrongEtag() const { return !etag_.empty() && !etag_.starts_with("W/"); }
  bool TellsVersionsApart() const;

  uint64_t size_bytes_;
  std::string final_name_;  // of the URL that answered, after redirects
  std::string etag_;
  std::string content_encoding_;
  std::string last_modified_;
  int64_t mtime_seconds_;  // 0: unknown
  bool just_written_;
};

}  // namespace datacache::internal
