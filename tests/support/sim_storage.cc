#include "support/sim_storage.h"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <stdexcept>

#include "base/text.h"

namespace datacache::test {

using internal::IoOp;

class SimStorage::SimFile final : public internal::File {
 public:
  SimFile(SimStorage& storage, std::string directory, const std::string& name, bool is_data)
      : storage_(storage),
        directory_(std::move(directory)),
        key_(directory_ + "/" + name),
        is_data_(is_data) {}

  void Read(std::span<IoOp> ops) override {
    for (IoOp& op : ops) {
      op.error = Run(SimOp::kRead, op.size, [&](FileState& file, int error) {
        if (error != 0) return error;
        if (op.offset + op.size > file.current.size()) return ENODATA;
        std::memcpy(op.data, file.current.data() + op.offset, op.size);
        storage_.data_read_bytes_ += is_data_ ? op.size : 0;
        return 0;
      });
    }
  }

  void Write(std::span<IoOp> ops) override {
    for (IoOp& op : ops)
      op.error = Make({SimOp::kWrite, op.offset, Bytes(op.data, op.data + op.size)});
  }

  // It need not cover what is written while it runs.
  int Sync() override {
    std::unique_lock lock(storage_.mutex_);
    const size_t count_before = storage_.files_.at(key_).unsynced.size();
    lock.unlock();
    return Run(SimOp::kSync, 0, [&](FileState& file, int error) {
      const size_t count = std::min(count_before, file.unsynced.size());
      for (const Change& change : std::span(file.unsynced).first(count)) {
        if (error == 0 || change.op != SimOp::kWrite) Apply(change, file.durable);
      }
      file.unsynced.erase(file.unsynced.begin(),
                          file.unsynced.begin() + static_cast<ptrdiff_t>(count));
      return error;
    });
  }

  void DropCachedPages() override {
    const std::lock_guard lock(storage_.mutex_);
    FileState& file = storage_.files_.at(key_);
    file.current = file.durable;
    for (const Change& change : file.unsynced) Apply(change, file.current);
  }

  int Size(uint64_t& size_bytes) override {
    const std::lock_guard lock(storage_.mutex_);
    size_bytes = storage_.files_.at(key_).current.size();
    return 0;
  }

  int Truncate(uint64_t size_bytes) override { return Make({SimOp::kResize, size_bytes, {}}); }
  int Reserve(uint64_t offset, uint64_t size_bytes) override {
    return Make({SimOp::kReserve, offset + size_bytes, {}});
  }
  int Discard(uint64_t offset, uint64_t size_bytes) override {
    return Make({SimOp::kDiscard, offset, Bytes(size_bytes)});
  }
  bool direct() const override { return false; }

 private:
  int Run(SimOp op, uint64_t size_bytes, const std::function<int(FileState&, int)>& operation) {
    return storage_.Run({op, directory_, is_data_, size_bytes},
                        [&](int error) { return operation(storage_.files_.at(key_), error); });
  }

  int Make(Change change) {
    return Run(change.op, change.bytes.size(), [&](FileState& file, int error) {
      if (error != 0 && change.op != SimOp::kWrite) return error;
      if (error != 0) storage_.Damage(change, /*may_garble=*/false);
      if (error == 0 && is_data_ && change.op == SimOp::kWrite)
        storage_.data_written_bytes_ += change.bytes.size();
      Apply(change, file.current);
      file.unsynced.push_back(std::move(change));
      return error;
    });
  }

  SimStorage& storage_;
  const std::string directory_;
  const std::string key_;
  const bool is_data_;
};

class SimStorage::SimDirectory final : public internal::Directory {
 public:
  SimDirectory(SimStorage& storage, std::string path)
      : storage_(storage), path_(std::move(path)), prefix_(path_ + "/") {}

  ~SimDirectory() override {
    const std::lock_guard lock(storage_.mutex_);
    storage_.locked_.erase(path_);
  }

  Result<std::vector<std::string>> List() override {
    const std::lock_guard lock(storage_.mutex_);
    std::vector<std::string> names;
    for (const auto& [key, file] : storage_.files_) {
      if (key.starts_with(prefix_)) names.push_back(key.substr(prefix_.size()));
    }
    return names;
  }

  Result<std::unique_ptr<internal::File>> OpenFile(const std::string& name,
                                                   internal::FileUse use) override {
    const int error = Run(SimOp::kOpenFile, [&] { storage_.files_[prefix_ + name]; });
    if (error != 0) return internal::ErrnoStatus(error, "cannot open " + prefix_ + name);
    return std::unique_ptr<internal::File>(
        new SimFile(storage_, path_, name, use != internal::FileUse::kMetadata));
  }

  int Remove(const std::string& name) override {
    return Run(SimOp::kRemove, [&] { storage_.files_.erase(prefix_ + name); });
  }

  int Sync() override {
    return Run(SimOp::kSyncDirectory, [&] {
      for (auto& [key, file] : storage_.files_) file.name_is_durable |= key.starts_with(prefix_);
    });
  }

  Result<internal::VolumeSpace> Space() override {
    const std::lock_guard lock(storage_.mutex_);
    return storage_.volume_;
  }

  uint64_t AllocatedBytes(const std::string& /*name*/) override { return 0; }

 private:
  int Run(SimOp op, const std::function<void()>& operation) {
    return storage_.Run({op, path_}, [&](int error) {
      if (error == 0) operation();
      return error;
    });
  }

  SimStorage& storage_;
  const std::string path_;
  const std::string prefix_;
};

Result<std::unique_ptr<internal::Directory>> SimStorage::OpenDirectory(
    const std::filesystem::path& path) {
  const int error = Run({SimOp::kOpenDirectory, path}, [&](int injected) {
    return injected != 0 ? injected : (locked_.insert(path).second ? 0 : EWOULDBLOCK);
  });
  if (error == EWOULDBLOCK) return Status(StatusCode::kBusy, path.string() + " is in use");
  if (error != 0) return internal::ErrnoStatus(error, "cannot open " + path.string());
  return std::unique_ptr<internal::Directory>(new SimDirectory(*this, path));
}

int SimStorage::Run(const SimCall& call, const std::function<int(int)>& operation) {
  std::unique_lock lock(mutex_);
  int error = 0;
  if (const std::shared_ptr<Interceptor> interceptor = interceptor_) {
    lock.unlock();
    error = (*interceptor)(call);
    lock.lock();
  }
  error = operation(error);
  if (ops_until_stop_ > 0 && --ops_until_stop_ == 0) at_stop_ = files_;
  return error;
}

void SimStorage::Apply(const Change& change, Bytes& image) {
  if (change.op == SimOp::kResize) image.resize(change.offset);
  if (change.op == SimOp::kReserve && image.size() < change.offset) image.resize(change.offset);
  if (change.bytes.empty()) return;
  if (change.op == SimOp::kWrite && image.size() < change.offset + change.bytes.size()) {
    image.resize(change.offset + change.bytes.size());
  }
  if (change.offset >= image.size()) return;
  std::memcpy(&image[change.offset], change.bytes.data(),
              std::min(change.bytes.size(), image.size() - change.offset));
}

// Leaves the start or the end of a write, at any byte, or fills its range with noise.
void SimStorage::Damage(Change& change, bool may_garble) {
  const auto cut = static_cast<ptrdiff_t>(Below(change.bytes.size() + 1));
  const uint64_t choice = Below(may_garble ? 3 : 2);
  if (choice == 0) {
    change.bytes.erase(change.bytes.begin() + cut, change.bytes.end());
  } else if (choice == 1) {
    change.bytes.erase(change.bytes.begin(), change.bytes.begin() + cut);
    change.offset += static_cast<uint64_t>(cut);
  } else {
    FillPattern(random_(), 0, change.bytes);
  }
}

void SimStorage::LosePower(FileState& file) {
  const uint64_t keep_percent = Below(5) * 25;
  if (Below(2) == 0) std::shuffle(file.unsynced.begin(), file.unsynced.end(), random_);
  for (Change& change : file.unsynced) {
    if (Below(100) >= keep_percent) continue;
    if (change.op == SimOp::kWrite && Below(4) == 0) Damage(change, /*may_garble=*/true);
    Apply(change, file.durable);
  }
  file.unsynced.clear();
  file.current = file.durable;
}

void SimStorage::Restart(bool power_loss) {
  const std::lock_guard lock(mutex_);
  if (!locked_.empty()) throw std::logic_error("a directory is still open at a restart");
  if (at_stop_) files_ = *std::move(at_stop_);
  at_stop_.reset();
  ops_until_stop_ = 0;
  if (!power_loss) return;
  std::erase_if(
      files_, [this](const auto& entry) { return !entry.second.name_is_durable && Below(2) == 0; });
  for (auto& [key, file] : files_) {
    file.name_is_durable = true;
    LosePower(file);
  }
}

void SimStorage::Intercept(Interceptor interceptor) {
  const std::lock_guard lock(mutex_);
  interceptor_ = interceptor ? std::make_shared<Interceptor>(std::move(interceptor)) : nullptr;
}

void SimStorage::StopAfter(uint64_t op_count) {
  const std::lock_guard lock(mutex_);
  if (at_stop_) return;
  ops_until_stop_ = op_count;
  if (op_count == 0) at_stop_ = files_;
}

bool SimStorage::has_stopped() const {
  const std::lock_guard lock(mutex_);
  return at_stop_.has_value();
}

void SimStorage::FlipRandomByte() {
  const std::lock_guard lock(mutex_);
  if (files_.empty()) return;
  FileState& file = std::next(files_.begin(), static_cast<ptrdiff_t>(Below(files_.size())))->second;
  if (file.current.empty()) return;
  // Mostly near the start, where a small catalog has its records.
  const uint64_t at =
      Below(Below(2) == 0 ? file.current.size() : std::min<size_t>(file.current.size(), 12 << 10));
  file.current[at] ^= static_cast<std::byte>(1 + Below(255));
  if (at < file.durable.size()) file.durable[at] = file.current[at];
}

Bytes SimStorage::Contents(const std::string& directory, const std::string& suffix) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [key, file] : files_) {
    if (key.starts_with(directory + "/") && key.ends_with(suffix)) return file.current;
  }
  throw std::out_of_range("no such file");
}

void SimStorage::SetContents(const std::string& directory, const std::string& suffix,
                             const Bytes& bytes) {
  const std::lock_guard lock(mutex_);
  for (auto& [key, file] : files_) {
    if (key.starts_with(directory + "/") && key.ends_with(suffix)) file = {bytes, bytes, {}, true};
  }
}

void SimStorage::SetVolume(internal::VolumeSpace space) {
  const std::lock_guard lock(mutex_);
  volume_ = space;
}

uint64_t SimStorage::data_read_bytes() const {
  const std::lock_guard lock(mutex_);
  return data_read_bytes_;
}

uint64_t SimStorage::data_written_bytes() const {
  const std::lock_guard lock(mutex_);
  return data_written_bytes_;
}

}  // namespace datacache::test
