#pragma once

#include <optional>
#include <string>

#include "adapters/common/origin_record.h"
#include "adapters/duckdb/wrapped/inner_source.h"

namespace datacache::internal {

// Opens one file of a wrapped file system. It takes the file's version from the first of these that
// has it:
// - the listing or table that named the file;
// - a record that the freshness rule still trusts;
// - the file system.
class InnerOpening {
 public:
  struct Target {
    InnerFiles files;
    std::string name;
    FreshnessRule rule;
    std::optional<OriginRecord> listing{};  // the kept listing that named the file, if any
    MoveWatch::Flag replaced{};             // null while a file is being moved there
  };

  InnerOpening(const OpenCall& call, Target target);

  Resolution Resolve();

  // Loads the file's record, and returns whether there is one that the rule still trusts.
  bool LoadTrustedRecord();

 private:
  Resolution AskFileSystem(duckdb::FileOpenFlags flags);
  FileId IdOf(const InnerVersion& version, bool may_use_version) const;
  FileId RecalledId() const;  // the id that the loaded record gives; empty without a record
  std::function<void()> ForgetAction(FileId id) const;
  Resolution ResolutionOf(InnerVersion version, FileId id,
                          duckdb::unique_ptr<duckdb::FileHandle> handle) const;

  const OpenCall& call_;
  Target target_;
  const bool is_table_file_;  // DuckDB says that it needs no validation
  bool can_be_cached_;
  bool is_recalled_ = false;  // the version came from the record
  std::string endpoint_;
  std::optional<OriginRecord> record_;
  std::optional<OriginAnswer> last_;
};

// Encodes what decides which object a name means to a connection. The result becomes part of a
// record's kind.
std::string ScopeOf(const std::string& endpoint, const std::string& tenant);

}  // namespace datacache::internal
