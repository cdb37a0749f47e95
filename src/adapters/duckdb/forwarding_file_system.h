#pragma once

#include <functional>
#include <string>
#include <utility>

#include <duckdb/common/file_system.hpp>
#include <duckdb/common/multi_file/multi_file_list.hpp>

#include "adapters/duckdb/reads/duckdb_release.h"

#if DATACACHE_DUCKDB_2_0
#include <duckdb/common/compressed_file_system.hpp>
#include <duckdb/common/memory_mapped_file.hpp>
#endif

namespace datacache::internal {

// Passes every call about a path, or about the file system itself, to another file system. Calls
// about an open handle are left to `Base`. A test compares this class with DuckDB's own header.
//
// Not forwarded, because DuckDB's defaults lead to the "Extended" functions: OpenFile, ListFiles.
template <typename Base>
class ForwardingFileSystem : public Base {
 public:
  using Opener = duckdb::optional_ptr<duckdb::FileOpener>;
  using Path = const std::string&;
  using FileSystemPtr = duckdb::unique_ptr<duckdb::FileSystem>;

  template <typename... Arguments>
  explicit ForwardingFileSystem(FileSystemPtr inner, Arguments&&... for_base)
      : Base(std::forward<Arguments>(for_base)...), inner_(std::move(inner)) {}

  std::string GetName() const override { return inner_->GetName(); }
  bool CanHandleFile(Path path) override { return inner_->CanHandleFile(path); }
  bool IsManuallySet() override { return inner_->IsManuallySet(); }
  bool CanSeek() override { return inner_->CanSeek(); }
  std::string PathSeparator(Path path) override { return inner_->PathSeparator(path); }
  std::string GetHomeDirectory() override { return inner_->GetHomeDirectory(); }
  std::string ExpandPath(Path path) override { return inner_->ExpandPath(path); }

  duckdb::vector<duckdb::OpenFileInfo> Glob(Path path, duckdb::FileOpener* opener) override {
    return inner_->Glob(path, opener);
  }
  bool FileExists(Path path, Opener opener) override { return inner_->FileExists(path, opener); }
  bool IsPipe(Path path, Opener opener) override { return inner_->IsPipe(path, opener); }
  bool DirectoryExists(Path path, Opener opener) override {
    return inner_->DirectoryExists(path, opener);
  }
  void CreateDirectory(Path path, Opener opener) override { inner_->CreateDirectory(path, opener); }
  void CreateDirectoriesRecursive(Path path, Opener opener) override {
    inner_->CreateDirectoriesRecursive(path, opener);
  }
  void RemoveDirectory(Path path, Opener opener) override { inner_->RemoveDirectory(path, opener); }
  void RemoveFile(Path path, Opener opener) override { inner_->RemoveFile(path, opener); }
  bool TryRemoveFile(Path path, Opener opener) override {
    return inner_->TryRemoveFile(path, opener);
  }
  void MoveFile(Path from, Path to, Opener opener) override { inner_->MoveFile(from, to, opener); }
  duckdb::unique_ptr<duckdb::FileHandle> OpenCompressedFile(
      duckdb::QueryContext context, duckdb::unique_ptr<duckdb::FileHandle> handle,
      bool write) override {
    return inner_->OpenCompressedFile(context, std::move(handle), write);
  }

  void RegisterSubSystem(FileSystemPtr system) override {
    inner_->RegisterSubSystem(std::move(system));
  }
#if !DATACACHE_DUCKDB_2_0
  void RegisterSubSystem(duckdb::FileCompressionType type, FileSystemPtr system) override {
    inner_->RegisterSubSystem(type, std::move(system));
  }
#endif
  void UnregisterSubSystem(const std::string& name) override { inner_->UnregisterSubSystem(name); }
  FileSystemPtr ExtractSubSystem(const std::string& name) override {
    return inner_->ExtractSubSystem(name);
  }
  duckdb::vector<std::string> ListSubSystems() override { return inner_->ListSubSystems(); }
  void SetDisabledFileSystems(const duckdb::vector<std::string>& names) override {
    inner_->SetDisabledFileSystems(names);
  }
  bool SubSystemIsDisabled(const std::string& name) override {
    return inner_->SubSystemIsDisabled(name);
  }

#if DATACACHE_DUCKDB_1_5
  bool IsLocalFileSystem() const override { return inner_->IsLocalFileSystem(); }
  bool IsPathAbsolute(Path path) override { return inner_->IsPathAbsolute(path); }
  bool IsDisabledForPath(Path path) override { return inner_->IsDisabledForPath(path); }
  std::string CanonicalizePath(Path path, Opener opener) override {
    return inner_->CanonicalizePath(path, opener);
  }
  void RemoveFiles(const duckdb::vector<std::string>& paths, Opener opener) override {
    inner_->RemoveFiles(paths, opener);
  }
#endif

#if DATACACHE_DUCKDB_2_0
  void RegisterCompressionFilesystem(
      duckdb::unique_ptr<duckdb::CompressedFileSystem> system) override {
    inner_->RegisterCompressionFilesystem(std::move(system));
  }
  duckdb::unique_ptr<duckdb::MemoryMappedFile> MemoryMapFile(const duckdb::OpenFileInfo& file,
                                                             duckdb::FileOpenFlags flags,
                                                             const duckdb::MMapOptions& options,
                                                             Opener opener) override {
    return inner_->MemoryMapFile(file, flags, options, opener);
  }
  duckdb::optional<duckdb::FileMetadata> GetStatsIfExists(const duckdb::OpenFileInfo& file,
                                                          Opener opener) override {
    return inner_->GetStatsIfExists(file, opener);
  }
  bool CreateDirectoryExtended(Path path, const duckdb::CreateDirectoryOptions& options,
                               Opener opener) override {
    return inner_->CreateDirectoryExtended(path, options, opener);
  }
  bool RemoveDirectoryExtended(Path path, const duckdb::RemoveDirectoryOptions& options,
                               Opener opener) override {
    return inner_->RemoveDirectoryExtended(path, options, opener);
  }
#endif

 protected:
  duckdb::FileSystem& inner() const { return *inner_; }

  bool SupportsOpenFileExtended() const override { return true; }
  duckdb::unique_ptr<duckdb::FileHandle> OpenFileExtended(const duckdb::OpenFileInfo& file,
                                                          duckdb::FileOpenFlags flags,
                                                          Opener opener) override {
    return inner_->OpenFile(file, flags, opener);
  }

  bool SupportsListFilesExtended() const override { return true; }
  bool ListFilesExtended(Path path, const std::function<void(duckdb::OpenFileInfo&)>& callback,
                         Opener opener) override {
    return inner_->ListFiles(path, callback, opener);
  }

#if DATACACHE_DUCKDB_1_5
  bool SupportsGlobExtended() const override { return true; }
  duckdb::unique_ptr<duckdb::MultiFileList> GlobFilesExtended(Path path,
                                                              const duckdb::FileGlobInput& input,
                                                              Opener opener) override {
    return inner_->Glob(path, input, opener);
  }
#endif

 private:
  const FileSystemPtr inner_;
};

}  // namespace datacache::internal
