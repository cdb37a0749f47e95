#include "support/origin.h"

#include <httplib.h>

#include <fstream>
#include <stdexcept>
#include <vector>

namespace example {

Origin::Origin(std::filesystem::path directory, std::chrono::milliseconds delay)
    : server_(std::make_unique<httplib::Server>()) {
  server_->new_task_queue = [] { return new httplib::ThreadPool(64); };
  server_->set_keep_alive_max_count(1'000'000);
  server_->set_keep_alive_timeout(1);
  server_->set_tcp_nodelay(true);
  server_->Get(
      R"(/(\w[\w.-]*))", [this, directory = std::move(directory), delay](
                             const httplib::Request& request, httplib::Response& response) {
        std::this_thread::sleep_for(delay);
        // A link is followed once, so that the version and the bytes are of the same file.
        const auto path = std::filesystem::weakly_canonical(directory / request.matches[1].str());
        if (!std::filesystem::is_regular_file(path)) {
          response.status = 404;
          return;
        }
        const auto written_at = std::filesystem::last_write_time(path).time_since_epoch().count();
        response.set_header("ETag", '"' + std::to_string(written_at) + '"');
        const auto file = std::make_shared<std::ifstream>(path, std::ios::binary);
        response.set_content_provider(
            std::filesystem::file_size(path), "application/octet-stream",
            [this, file](size_t offset, size_t length, httplib::DataSink& sink) {
              std::vector<char> chunk(std::min<size_t>(length, 256 << 10));
              file->seekg(static_cast<std::streamoff>(offset));
              if (!file->read(chunk.data(), static_cast<std::streamsize>(chunk.size())))
                return false;
              sent_bytes_ += chunk.size();
              return sink.write(chunk.data(), chunk.size());
            });
      });
  port_ = server_->bind_to_any_port("127.0.0.1");
  if (port_ < 0) throw std::runtime_error("cannot listen on 127.0.0.1");
  thread_ = std::thread([this] { server_->listen_after_bind(); });
  while (!server_->is_running()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

Origin::~Origin() {
  server_->stop();
  thread_.join();
}

std::string Origin::UrlOf(const std::string& file_name) const {
  return "http://127.0.0.1:" + std::to_string(port_) + "/" + file_name;
}

}  // namespace example
