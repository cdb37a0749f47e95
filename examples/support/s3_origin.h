#pragma once

#include <sys/types.h>

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <string>

namespace example {

struct Traffic {
  uint64_t request_count = 0;
  uint64_t body_bytes = 0;
  uint64_t object_get_count = 0;  // a listing is a GET too, but of no object
};

// A real S3 server on loopback, which has the files of a folder under s3://lake/ and waits before
// each answer. s3_origin.py runs it.
class S3Origin {
 public:
  S3Origin(const std::filesystem::path& folder, std::chrono::milliseconds delay);
  ~S3Origin();
  S3Origin(const S3Origin&) = delete;
  S3Origin& operator=(const S3Origin&) = delete;

  std::string endpoint() const { return "127.0.0.1:" + port_; }

  // The statements that let a DuckDB read it.
  std::string SetupSql() const;

  // What the server itself has counted since the last call.
  Traffic TakeTraffic();

 private:
  std::string ReadLine();

  pid_t pid_ = 0;
  int socket_ = -1;  // the script's input and output
  std::string port_;
};

}  // namespace example
