// A simulated machine's disks. It knows which writes have been synced, and at a power loss keeps,
// drops, tears, garbles and reorders the others. All its choices come from a seed. Thread-safe.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "io/storage.h"
#include "support/bytes.h"

namespace datacache::test {

enum class SimOp {
  kOpenDirectory,
  kOpenFile,
  kRemove,
  kSyncDirectory,
  kRead,
  kWrite,
  kSync,
  kResize,
  kReserve,
  kDiscard
};

struct SimCall {
  SimOp op;
  std::string directory;
  bool is_data = false;  // true for the file of block data, and false for the catalog
  uint64_t size_bytes = 0;
};

class SimStorage final : public internal::Storage {
 public:
  explicit SimStorage(uint64_t seed) : random_(seed) {}

  Result<std::unique_ptr<internal::Directory>> OpenDirectory(
      const std::filesystem::path& path) override;

  // Sees each operation first, outside the lock, so it may block. An errno value makes that fail: a
  // write is then torn, and a sync makes the disk forget what it had not stored yet, as Linux does.
  using Interceptor = std::function<int(const SimCall&)>;
  void Intercept(Interceptor interceptor);

  // The machine stops in the middle of the nth operation from now. The doomed process does not
  // notice, and runs on with no effect on what Restart brings back.
  void StopAfter(uint64_t op_count);
  bool has_stopped() const;

  // Ends the process, which has closed its files. Without a power loss the OS keeps unsynced
  // writes.
  void Restart(bool power_loss);

  void FlipRandomByte();

  // These work on the file in `directory` whose name ends with `suffix`. SetContents is durable.
  Bytes Contents(const std::string& directory, const std::string& suffix) const;
  void SetContents(const std::string& directory, const std::string& suffix, const Bytes& bytes);

  void SetVolume(internal::VolumeSpace space);
  uint64_t data_read_bytes() const;
  uint64_t data_written_bytes() const;

 private:
  class SimFile;
  class SimDirectory;

  struct Change {
    SimOp op;
    uint64_t offset;  // or the new size
    Bytes bytes;
  };
  struct FileState {
    Bytes current;
    Bytes durable;
    std::vector<Change> unsynced;
    bool name_is_durable = false;
  };
  using Files = std::map<std::string, FileState>;  // by "directory/name"

  static void Apply(const Change& change, Bytes& image);
  int Run(const SimCall& call, const std::function<int(int injected_error)>& operation);
  void Damage(Change& change, bool may_garble);
  void LosePower(FileState& file);
  uint64_t Below(uint64_t limit) { return random_() % limit; }

  mutable std::mutex mutex_;
  std::mt19937_64 random_;
  Files files_;
  std::optional<Files> at_stop_;
  uint64_t ops_until_stop_ = 0;
  std::set<std::string> locked_;
  std::shared_ptr<Interceptor> interceptor_;
  internal::VolumeSpace volume_{1, uint64_t{1} << 30, uint64_t{1} << 30};
  uint64_t data_read_bytes_ = 0;
  uint64_t data_written_bytes_ = 0;
};

}  // namespace datacache::test
