#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "datacache/status.h"
#include "datacache/version.h"
#include "io/descriptor.h"
#include "io/unix_socket.h"

namespace datacache::internal {

inline constexpr uint64_t kThisRelease =
    (DATACACHE_VERSION_MAJOR * 1000 + DATACACHE_VERSION_MINOR) * 1000 + DATACACHE_VERSION_PATCH;

// The name of a network file system, by statfs's type. Empty for any other.
std::string_view NetworkFileSystemName(uint32_t type);

// A cache directory that this process has open together with others, and its control file. The
// directory has a shared flock, which keeps out any process that wants it alone. Thread-safe.
//
// The processes must agree on some values. Each declares its own by locking one byte, whose offset
// is the value, far past the end of the control file. The kernel drops such a lock when its process
// ends, and shows it to others even while its process is stopped.
class SharedDirectory {
 public:
  // `list_hash` stands for the whole list of the cache's directories. Fails with kUnsupported for a
  // network file system or a process of another release, and with kBusy if a process has the
  // directory alone or in another list.
  static Result<std::shared_ptr<SharedDirectory>> Open(const std::filesystem::path& path,
                                                       uint64_t list_hash,
                                                       uint64_t release = kThisRelease);
  ~SharedDirectory();

  // The settings that the processes in a directory have stored, if any. It takes no lock.
  static std::string PeekSettings(const std::filesystem::path& path);

  // A process declares its block size last, so having declared one makes it a full member.
  std::optional<uint32_t> OthersBlockSize() const;
  Status DeclareBlockSize(uint32_t block_bytes) const;  // kBusy if another process's differs

  std::string ReadSettings() const;  // empty if there are none, or if they are damaged
  Status WriteSettings(std::string_view settings) const;

  // Whether the control file was deleted. A new process would then not meet those that use it.
  bool IsLost() const;

  SocketAddress SocketOf(uint32_t term) const;
  void RemoveSocket(uint32_t term) const;
  static std::string NameForCopy(uint32_t term);

  // Removes the copies that other owners were preparing, and the sockets on which nobody listens.
  Status RemoveLeftovers() const;

  int fd() const { return fd_.get(); }
  int control_fd() const { return control_.get(); }
  const std::filesystem::path& path() const { return path_; }

 private:
  enum class Topic { kRelease = 1, kList = 2, kBlockSize = 3 };

  SharedDirectory(std::filesystem::path path, Descriptor fd)
      : path_(std::move(path)), fd_(std::move(fd)) {}
  Status Enter(uint64_t list_hash, uint64_t release);
  Result<uint64_t> Declare(Topic topic, uint64_t value) const;
  std::optional<uint64_t> OthersValue(Topic topic, uint64_t begin, uint64_t end) const;

  const std::filesystem::path path_;
  const Descriptor fd_;
  Descriptor control_{-1};
};

}  // namespace datacache::internal
