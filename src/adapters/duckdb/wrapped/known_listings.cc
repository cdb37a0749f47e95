#include "adapters/duckdb/wrapped/known_listings.h"

#include <array>

#include "adapters/duckdb/wrapped/inner_files.h"

namespace datacache::internal {
namespace {

using Files = KnownListings::Files;

// Options that lead from a file back to its listing.
constexpr const char* kNameOption = "datacache_listing_name";
constexpr const char* kScopeOption = "datacache_listing_scope";

// A file is stored as its path and these options. An option is '=' and its text, or empty if it is
// not set.
constexpr std::array<std::pair<const char*, duckdb::LogicalTypeId>, 4> kKeptOptions = {
    {{"file_size", duckdb::LogicalTypeId::UBIGINT},
     {"last_modified", duckdb::LogicalTypeId::TIMESTAMP},
     {"etag", duckdb::LogicalTypeId::VARCHAR},
     {"s3_region", duckdb::LogicalTypeId::VARCHAR}}};

std::vector<std::string> FieldsOfFiles(const Files& files) {
  std::vector<std::string> fields;
  for (const duckdb::OpenFileInfo& file : files) {
    fields.push_back(file.path);
    for (const auto& [name, type] : kKeptOptions) {
      const duckdb::Value* const value = OptionOf(file, name);
      fields.push_back(value != nullptr ? value->ToString().insert(0, 1, '=') : "");
    }
  }
  return fields;
}

Files FilesOfFields(const std::vector<std::string>& fields) {
  Files files;
  for (size_t i = 0; i + kKeptOptions.size() < fields.size();) {
    files.emplace_back(fields[i++]);
    files.back().extended_info = duckdb::make_shared_ptr<duckdb::ExtendedOpenFileInfo>();
    for (const auto& [name, type] : kKeptOptions) {
      if (const std::string& text = fields[i++]; !text.empty())
        files.back().extended_info->options[name] =
            duckdb::Value(text.substr(1)).DefaultCastAs(type);
    }
  }
  return files;
}

Files ListOrRecall(const OriginRecord& record, const FreshnessRule& rule,
                   const std::function<Files()>& list) {
  const std::optional<OriginAnswer> last = record.Load();
  if (last && last->IsYoungerThan(rule.listing_max_age)) return FilesOfFields(last->fields);
  OriginAnswer answer;
  Files files;
  try {
    files = list();
  } catch (const std::exception& exception) {
    if (!last || !rule.serve_if_unreachable || !MeansUnreachable(exception)) throw;
    return FilesOfFields(last->fields);
  }
  answer.fields = FieldsOfFiles(files);
  if (files.empty()) {
    record.Erase();
  } else if (rule.listing_max_age.count() > 0 || !last || last->fields != answer.fields) {
    record.Store(answer);
  }
  return files;
}

}  // namespace

Files KnownListings::Glob(const std::string& name, const std::string& scope,
                          const FreshnessRule& rule, const std::function<Files()>& list) const {
  Files files = ListOrRecall(RecordFor(name, scope), rule, list);
  for (duckdb::OpenFileInfo& file : files) {
    SetOption(file, kNameOption, duckdb::Value::BLOB_RAW(name));
    file.extended_info->options[kScopeOption] = duckdb::Value::BLOB_RAW(scope);
  }
  return files;
}

std::optional<OriginRecord> KnownListings::RecordOf(const duckdb::OpenFileInfo& file) const {
  const duckdb::Value* const name = OptionOf(file, kNameOption);
  const duckdb::Value* const scope = OptionOf(file, kScopeOption);
  if (name == nullptr || scope == nullptr) return std::nullopt;
  return RecordFor(duckdb::StringValue::Get(*name), duckdb::StringValue::Get(*scope));
}

void KnownListings::ForgetAll() const {
  static_cast<void>(cache_->block_cache().InvalidateTable(kListingsTable));  // an error is logged
}

OriginRecord KnownListings::RecordFor(const std::string& name, const std::string& scope) const {
  return {*cache_, name, "listing " + scope, {.table = kListingsTable}};
}

}  // namespace datacache::internal
