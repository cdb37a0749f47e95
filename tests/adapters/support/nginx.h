#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

#include "adapters/support/sockets.h"
#include "support/temp_dir.h"

namespace datacache::test {

// A real nginx on loopback that serves a temporary directory.
class Nginx {
 public:
  // `locations` goes into the server block. With `tls` it also listens for HTTPS, with a
  // certificate of its own making for 127.0.0.1.
  explicit Nginx(const std::string& locations = "", bool tls = false,
                 const std::string& http_settings = "");

  ~Nginx();

  int port() const { return port_.number(); }
  std::filesystem::path root() const { return home_.path() / "www"; }
  std::filesystem::path certificate() const { return home_.path() / "cert.pem"; }
  std::string Url(const std::string& path) const;
  std::string TlsUrl(const std::string& path) const;

  // Moves a file into place as if it had been written some minutes ago, later than the one before.
  void Publish(const std::filesystem::path& file, const std::string& name);
  void PublishPattern(const std::string& name, uint64_t seed, size_t size);

  struct LogLine {
    std::string method;
    int status = 0;
    uint64_t body_bytes = 0;
    uint64_t connection = 0;
  };

  // The requests since the last call.
  std::vector<LogLine> TakeLog();
  uint64_t TakeBodyBytes();

 private:
  TempDir home_;
  pid_t pid_ = 0;
  const ReservedPort port_;
  const ReservedPort tls_port_;
  int published_count_ = 0;
  std::streamoff log_position_ = 0;
};

}  // namespace datacache::test
