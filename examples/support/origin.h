#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <thread>

namespace httplib {
class Server;
}  // namespace httplib

namespace example {

// Stands in for an object store: serves the files of a directory on a loopback port, and waits
// before each answer.
class Origin {
 public:
  Origin(std::filesystem::path directory, std::chrono::milliseconds delay);
  ~Origin();

  std::string UrlOf(const std::string& file_name) const;
  uint64_t sent_bytes() const { return sent_bytes_; }  // of file data

 private:
  std::unique_ptr<httplib::Server> server_;
  std::atomic<uint64_t> sent_bytes_ = 0;
  int port_ = 0;
  std::thread thread_;
};

}  // namespace example
