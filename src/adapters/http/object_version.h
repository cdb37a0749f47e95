#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "adapters/http/response.h"
#include "datacache/file_id.h"
#include "datacache/status.h"

namespace datacache::internal {

// The version of an object as a server described it, and the checks that keep later responses to
// that version. The version includes the object's "place": a digest of the URL that answered after
// all redirects.
class ObjectVersion {
 public:
  // `size_bytes` is that of the decoded body, if `is_decoded`.
  ObjectVersion(const Response& response, uint64_t size_bytes, bool is_decoded);

  // Convert to and from the fields of an OriginRecord. The fields hold no secret.
  std::vector<std::string> ToFields() const;
  static std::optional<ObjectVersion> FromFields(const std::vector<std::string>& fields);

  // Returns false if the object's bytes could change while its ETag and date stay the same.
  bool TellsVersionsApart() const;

  // The id has no mtime and no ETag unless TellsVersionsApart. `digest` covers anything besides the
  // name that chose this object, and may be empty.
  FileId ToFileId(std::string name, const std::string& digest) const;

  // Preconditions gives the headers that make the server refuse any other version. Revalidation
  // gives those that make it leave out the body of this version.
  std::vector<std::string> Preconditions() const;
  std::vector<std::string> Revalidation() const;

  // Servers may ignore preconditions, so each response is checked too. These return OK or
  // kSourceChanged.
  Status Check(const Response& response) const;
  Status CheckPlace(const Response& response) const;  // whether the redirects led to the same place

  // Leaves these query parameters out of the place, because they are tokens that do not choose the
  // object. `url` is the URL that answered.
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
