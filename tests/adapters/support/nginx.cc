#include "adapters/support/nginx.h"

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <stdexcept>

#include "adapters/support/program.h"
#include "adapters/support/sockets.h"
#include "support/bytes.h"
#include "support/concurrency.h"

namespace datacache::test {

namespace fs = std::filesystem;

Nginx::Nginx(const std::string& locations, bool tls, const std::string& http_settings) {
  fs::create_directory(root());
  if (tls) MakeCertificate(home_.path());
  std::ofstream config(home_.path() / "nginx.conf");
  config << "daemon off; master_process off; pid nginx.pid; error_log stderr crit; events {}\n"
         << "http { log_format counts '$request_method $status $body_bytes_sent $connection';\n"
         << "access_log access.log counts; keepalive_requests 100000;\n";
  for (const char* kind : {"client_body", "proxy", "fastcgi", "uwsgi", "scgi"})
    config << kind << "_temp_path tmp;\n";
  config << http_settings << "server { root www; listen 127.0.0.1:" << port()
         << "; location = /sync { return 299; }\n";
  if (tls)
    config << "listen 127.0.0.1:" << tls_port_.number()
           << " ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem;\n";
  config << "set $plain_port " << port() << ";\n" << locations << "\n} }\n" << std::flush;

  pid_ = StartProgram(home_.path(),
                      {DATACACHE_NGINX, "-p", home_.path(), "-c", "nginx.conf", "-e", "stderr"});
  bool has_ended = false;
  Eventually([&] {
    return fs::exists(home_.path() / "nginx.pid") ||
           (has_ended = waitpid(pid_, nullptr, WNOHANG) != 0);
  });
  if (has_ended) throw std::runtime_error("nginx does not start");
}

Nginx::~Nginx() {
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

std::string Nginx::Url(const std::string& path) const {
  return "http://127.0.0.1:" + port_.text() + "/" + path;
}

std::string Nginx::TlsUrl(const std::string& path) const {
  return "https://127.0.0.1:" + tls_port_.text() + "/" + path;
}

void Nginx::Publish(const fs::path& file, const std::string& name) {
  fs::last_write_time(
      file, fs::file_time_type::clock::now() - std::chrono::minutes(60 - ++published_count_));
  fs::create_directories((root() / name).parent_path());
  fs::rename(file, root() / name);
}

void Nginx::PublishPattern(const std::string& name, uint64_t seed, size_t size) {
  const Bytes bytes = Pattern(seed, 0, size);
  std::ofstream(home_.path() / "new")
      .write(reinterpret_cast<const char*>(bytes.data()), static_cast<std::streamsize>(size));
  Publish(home_.path() / "new", name);
}

std::vector<Nginx::LogLine> Nginx::TakeLog() {
  // It logs a request after answering it. Once it has closed a later one, all are in the log.
  const Socket socket;
  if (!socket.Connect(port())) throw std::runtime_error("nginx is gone");
  socket.Send("GET /sync HTTP/1.0\r\n\r\n");
  for (char byte = 0; recv(socket.fd(), &byte, 1, 0) > 0;) {
  }
  std::ifstream log(home_.path() / "access.log");
  log.seekg(log_position_);
  std::vector<LogLine> lines;
  for (LogLine line; log >> line.method >> line.status >> line.body_bytes >> line.connection;) {
    log_position_ = log.tellg();
    if (line.status != 299) lines.push_back(line);
  }
  return lines;
}

uint64_t Nginx::TakeBodyBytes() {
  uint64_t bytes = 0;
  for (const LogLine& line : TakeLog()) bytes += line.body_bytes;
  return bytes;
}

}  // namespace datacache::test
