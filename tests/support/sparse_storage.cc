#include "support/sparse_storage.h"

#include "io/posix_storage.h"

namespace datacache::test {
namespace {

using internal::Directory;
using internal::File;
using internal::IoOp;

class SparseFile final : public File {
 public:
  explicit SparseFile(std::unique_ptr<File> real) : real_(std::move(real)) {}

  void Write(std::span<IoOp> /*ops*/) override {}
  void Read(std::span<IoOp> ops) override { real_->Read(ops); }
  int Sync() override { return real_->Sync(); }
  int Size(uint64_t& size_bytes) override { return real_->Size(size_bytes); }
  int Truncate(uint64_t size_bytes) override { return real_->Truncate(size_bytes); }
  int Reserve(uint64_t offset, uint64_t size_bytes) override {
    return real_->Reserve(offset, size_bytes);
  }
  int Discard(uint64_t offset, uint64_t size_bytes) override {
    return real_->Discard(offset, size_bytes);
  }
  bool direct() const override { return real_->direct(); }

 private:
  std::unique_ptr<File> real_;
};

class SparseDirectory final : public Directory {
 public:
  explicit SparseDirectory(std::unique_ptr<Directory> real) : real_(std::move(real)) {}

  Result<std::unique_ptr<File>> OpenFile(const std::string& name, internal::FileUse use) override {
    Result<std::unique_ptr<File>> file = real_->OpenFile(name, use);
    if (!file.ok() || use == internal::FileUse::kMetadata) return file;
    return std::unique_ptr<File>(new SparseFile(*std::move(file)));
  }
  Result<std::vector<std::string>> List() override { return real_->List(); }
  int Remove(const std::string& name) override { return real_->Remove(name); }
  int Sync() override { return real_->Sync(); }
  Result<internal::VolumeSpace> Space() override { return real_->Space(); }
  uint64_t AllocatedBytes(const std::string& name) override { return real_->AllocatedBytes(name); }

 private:
  std::unique_ptr<Directory> real_;
};

class SparseStorage final : public internal::Storage {
 public:
  Result<std::unique_ptr<Directory>> OpenDirectory(const std::filesystem::path& path) override {
    Result<std::unique_ptr<Directory>> directory = real_->OpenDirectory(path);
    if (!directory.ok()) return directory;
    return std::unique_ptr<Directory>(new SparseDirectory(*std::move(directory)));
  }

 private:
  internal::Log log_{{}};
  std::shared_ptr<Storage> real_ = *internal::NewPosixStorage(IoEngine::kPread, log_);
};

}  // namespace

std::shared_ptr<internal::Storage> NewSparseStorage() { return std::make_shared<SparseStorage>(); }

}  // namespace datacache::test
