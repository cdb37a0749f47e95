#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "adapters/http/response.h"
#include "datacache/file_id.h"
#include "datacache/status.h"

namespace datacache::internal {

// The version of an object as a server described it, and how to hold the server to it.
class ObjectVersion {
 public:
  // `size_bytes` is that of the decoded body, if `is_decoded`.
  ObjectVersion(const Response& response, uint64_t size_bytes, bool is_decoded);

  // For an OriginRecord. They hold no secret.
  std::vector<std::string> ToFields() const;
  static std::optional<ObjectVersion> FromFields(const std::vector<std::string>& fields);

  // False if what the server gave could be the same for other bytes.
  bool TellsVersionsApart() const;

  // Has neither mtime nor ETag unless it tells versions apart. `digest` stands for what chose this
  // object beyond its name, if anything did.
  FileId ToFileId(std::string name, const std::string& digest) const;

  // Headers that make the server refuse any other version; or else leave out the body of this one.
  std::vector<std::string> Preconditions() const;
  std::vector<std::string> Revalidation() const;

  // Servers may ignore those, so each response is checked too. OK or kSourceChanged.
  Status Check(const Response& response) const;
  Status CheckPlace(const Response& response) const;  // whether the same URL answered, in the end

  // Leaves these parameters out of the place: they are tokens, and do not choose the object. `url`
  // is the one that answered.
  void IgnoreParameters(const std::string& url, std::vector<std::string> names);

  uint64_t size_bytes() const { return size_bytes_; }
  bool is_decoded() const { return is_decoded_; }
  const std::string& place() const { return place_; }
  const std::string& vary() const { return vary_; }

 private:
  ObjectVersion() = default;

  uint64_t size_bytes_ = 0;
  bool is_decoded_ = false;
  std::string place_;  // a digest of the URL that answered, after redirects
  std::vector<std::string> ignored_parameters_;
  std::string etag_;
  std::string content_encoding_;
  std::string vary_;
  std::string last_modified_;
  int64_t mtime_seconds_ = 0;  // 0: unknown
  bool just_written_ = false;
};

// Added to the errors that replicas with different ETags cause.
inline constexpr const char* kReplicaAdvice =
    " (if replicas give equal files different ETags, set ignore_etags)";

}  // namespace datacache::internal
