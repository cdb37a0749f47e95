// The commands. main.cc parses their arguments, and each function here returns the exit code.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace datacache::cli {

inline constexpr int kExitOk = 0;
inline constexpr int kExitFailed = 1;
inline constexpr int kExitBadInput = 2;
inline constexpr int kExitInUse = 3;

// For a command line that cannot be parsed but contains --json.
void PrintUsageErrorAsJson(const std::string& message);

struct CheckConfigArguments {
  std::vector<std::string> files;
  bool lists_all = false;
};
int CheckConfig(const CheckConfigArguments& arguments, bool as_json);

struct WarmArguments {
  std::vector<std::string> config_files;
  std::vector<std::string> urls;
  std::string list_file;
  std::string table;
  std::string partition;
  std::string rate;
  std::vector<std::string> headers;
  uint32_t parallel_file_count = 4;
  std::optional<uint32_t> ttl_seconds;
};
int Warm(const WarmArguments& arguments, bool as_json);

int Inspect(const std::vector<std::string>& directories, bool verifies, bool as_json);
int Clear(const std::vector<std::string>& directories, bool as_json);

struct ReplayArguments {
  std::string trace_file;
  std::vector<std::string> policies{"lru", "slru", "auto"};
  std::vector<std::string> sizes{"5%", "10%", "25%", "50%", "75%"};
  std::string block_size = "256K";
  std::string read_ahead = "8M";
};
int Replay(const ReplayArguments& arguments, bool as_json);

struct ServeArguments {
  std::vector<std::string> config_files;
  std::string id;
  std::optional<std::string> group;
  std::vector<std::string> members;
  std::string address = "127.0.0.1";
  uint16_t port = 9070;
  std::string admin_address = "127.0.0.1";
  std::optional<uint16_t> admin_port;
  std::string token_file;
  std::string tls_authority_file;
  std::string tls_certificate_file;
  std::string tls_key_file;
  bool allows_unauthenticated_peers = false;
};
int Serve(const ServeArguments& arguments, bool as_json);

}  // namespace datacache::cli
