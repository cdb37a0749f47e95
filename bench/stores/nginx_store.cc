#include <fstream>
#include <map>

#include "adapters/support/nginx.h"
#include "adapters/support/sockets.h"
#include "base/text.h"
#include "stores/plain_file.h"
#include "stores/store.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

using internal::Concat;

constexpr const char* kCacheZone = R"(
  proxy_cache_path cache keys_zone=slices:8m inactive=1d use_temp_path=off;
  open_file_cache max=5000 inactive=1d; open_file_cache_valid 1d; sendfile on; sendfile_max_chunk 0;
  keepalive_timeout 1d; keepalive_time 1d;)";

// The same nginx is the origin, under /origin.
std::string CachingLocation(uint64_t slice_bytes) {
  return Concat("location /origin/ { open_file_cache off; } location / { slice ", slice_bytes, R"(;
    access_log off; keepalive_requests 1000000000;
    proxy_cache slices; proxy_cache_key "$uri $slice_range"; proxy_cache_valid 206 1d;
    proxy_set_header Range $slice_range; proxy_pass http://127.0.0.1:$plain_port/origin$uri; })");
}

// The client is as small as possible: it has one connection, and receives each body straight into
// the caller's buffer.
class NginxStore final : public Store {
 public:
  NginxStore(const FileSizes& sizes, Tier tier, uint64_t slice_bytes)
      : slice_bytes_(slice_bytes), nginx_(CachingLocation(slice_bytes), false, kCacheZone) {
    Require(socket_.Connect(nginx_.port()), "connecting to nginx");
    std::vector<std::byte> slice(slice_bytes);
    for (size_t i = 0; i < sizes.size(); ++i) {
      nginx_.PublishPattern(Concat("origin/", i), i, sizes[i]);
      for (uint64_t at = 0; at < sizes[i]; at += slice_bytes)
        Get(i, {at, std::span(slice).first(std::min(slice_bytes, sizes[i] - at))});
    }
    std::filesystem::remove_all(nginx_.root() / "origin");  // a miss now fails
    if (tier == Tier::kDevice) FindSlices();
  }

  // nginx has no direct I/O for its cache, so the slices are taken out of the OS cache instead.
  void Prepare(size_t file, std::span<const ReadRequest> requests) override {
    if (slices_.empty()) return;
    for (const ReadRequest& request : requests) {
      ForEachBlock(request, slice_bytes_, [&](uint64_t slice, uint64_t, std::span<std::byte>) {
        const uint64_t at = slice * slice_bytes_;
        slices_.at(Concat("KEY: /", file, " bytes=", at, "-", at + slice_bytes_ - 1))
            .DropFromOsCache();
      });
    }
  }

  void Read(size_t file, std::span<const ReadRequest> requests) override {
    for (const ReadRequest& request : requests) Get(file, request);
  }

 private:
  void Get(size_t file, const ReadRequest& request) const {
    socket_.Send(Concat("GET /", file, " HTTP/1.1\r\nHost: localhost\r\nRange: bytes=",
                        request.offset, "-", request.offset + request.out.size() - 1, "\r\n\r\n"));
    std::array<char, 512> head{};
    const ssize_t size = recv(socket_.fd(), head.data(), head.size(), MSG_PEEK);
    const std::string_view text(head.data(), static_cast<size_t>(std::max<ssize_t>(size, 0)));
    const size_t end = text.find("\r\n\r\n");
    Require(text.starts_with("HTTP/1.1 206") && end != std::string_view::npos, "nginx missed");
    Require(recv(socket_.fd(), head.data(), end + 4, 0) > 0 &&
                recv(socket_.fd(), request.out.data(), request.out.size(), MSG_WAITALL) ==
                    std::ssize(request.out),
            "nginx's answer");
  }

  void FindSlices() {
    for (const auto& entry : std::filesystem::directory_iterator(nginx_.root() / "../cache")) {
      std::ifstream file(entry.path());
      std::string line;
      while (std::getline(file, line) && !line.starts_with("KEY: ")) {
      }
      slices_.try_emplace(line, entry.path(), false);
    }
    Require(!slices_.empty() && syncfs(slices_.begin()->second.fd()) == 0, "nginx's cache files");
  }

  const uint64_t slice_bytes_;
  test::Nginx nginx_;
  test::Socket socket_;
  std::map<std::string, PlainFile> slices_;  // by the line that holds the key
};

}  // namespace

std::unique_ptr<Store> NewNginxStore(const FileSizes& sizes, Tier tier, uint64_t slice_bytes) {
  return std::make_unique<NginxStore>(sizes, tier, slice_bytes);
}

}  // namespace datacache::bench
