#pragma once

#include <memory>
#include <optional>
#include <string>

#include "adapters/common/origin_record.h"
#include "adapters/http/probe.h"
#include "adapters/http/range_source.h"

namespace datacache::internal {

// The name of a URL's file, which also covers the headers that may choose the object.
std::string NameOfObject(const HttpOptions& options, std::string_view url);

// Opens one URL: finds the object's version, in a record or at the server, and makes the file's id
// and its source.
class UrlOpening {
 public:
  // If `cache` is null, no freshness rule applies and no record is kept.
  static Result<OpenedFile> Run(std::shared_ptr<HttpEngine> engine, std::string_view url,
                                DataCache* cache, const ReadOptions& options,
                                const CallContext& context);

 private:
  UrlOpening(std::shared_ptr<HttpEngine> engine, Address address, DataCache* cache,
             const ReadOptions& options, const CallContext& context);

  Result<OpenedFile> Open();
  Result<OpenedFile> OpenProbed(const Probe& probe, OriginAnswer answer);
  Status RunProbe(Probe& probe) const;
  std::vector<std::string> FindTokens(const Response& response, const ObjectVersion& version) const;
  Result<OpenedFile> MakeFile(ObjectVersion version, RangeSource::Knowledge knowledge) const;
  Result<std::string> DigestOfSelectors(const ObjectVersion& version) const;

  const std::shared_ptr<HttpEngine> engine_;
  const Address address_;
  const CallContext& context_;
  const FreshnessRule rule_;
  std::optional<OriginRecord> record_;
};

}  // namespace datacache::internal
