#include "adapters/arrow/arrow_listing.h"

#include "adapters/arrow/arrow_errors.h"
#include "adapters/common/whole_number.h"

namespace datacache::internal {
namespace {

using arrow::fs::FileInfoVector;

// An entry is stored as its path, its type, its size and its date. An unknown number is empty.
std::vector<std::string> FieldsOfInfos(const FileInfoVector& infos) {
  std::vector<std::string> fields;
  for (const arrow::fs::FileInfo& info : infos) {
    fields.push_back(info.path());
    fields.emplace_back(info.IsFile() ? "file" : info.IsDirectory() ? "directory" : "");
    for (const int64_t number : {info.size(), info.mtime().time_since_epoch().count()})
      fields.push_back(number >= 0 ? std::to_string(number) : "");
  }
  return fields;
}

FileInfoVector InfosOfFields(const std::vector<std::string>& fields) {
  using arrow::fs::FileType;
  FileInfoVector infos;
  for (size_t i = 0; i + 3 < fields.size(); i += 4) {
    arrow::fs::FileInfo& info = infos.emplace_back(fields[i]);
    if (!fields[i + 1].empty())
      info.set_type(fields[i + 1] == "file" ? FileType::File : FileType::Directory);
    if (const auto size_bytes = ParseWholeNumber<int64_t>(fields[i + 2]))
      info.set_size(*size_bytes);
    if (const auto mtime_ns = ParseWholeNumber<int64_t>(fields[i + 3]))
      info.set_mtime(arrow::fs::TimePoint(std::chrono::nanoseconds(*mtime_ns)));
  }
  return infos;
}

}  // namespace

arrow::Result<FileInfoVector> ListOrRecall(const ArrowOrigin& origin,
                                           const arrow::fs::FileSelector& selector) {
  const FreshnessRule rule = origin.RuleOfDirectory(selector.base_dir);
  if (!KeepsListings(rule)) return origin.system()->GetFileInfo(selector);
  const OriginRecord record = origin.ListingRecord(selector);
  const std::optional<OriginAnswer> last = record.Load();
  if (last && last->IsYoungerThan(rule.listing_max_age)) return InfosOfFields(last->fields);

  OriginAnswer answer;
  const uint64_t change_count = origin.change_count();
  arrow::Result<FileInfoVector> infos = origin.system()->GetFileInfo(selector);
  if (!infos.ok() && MeansUnreachable(infos.status()))
    return last && rule.serve_if_unreachable ? InfosOfFields(last->fields) : infos;
  if (infos.ok()) answer.fields = FieldsOfInfos(*infos);
  if (!answer.fields.empty() &&
      (rule.listing_max_age.count() > 0 || !last || last->fields != answer.fields))
    record.Store(answer);
  if (answer.fields.empty() || change_count != origin.change_count()) record.Erase();
  return infos;
}

}  // namespace datacache::internal
