#include "support/s3_origin.h"

#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <sstream>
#include <stdexcept>
#include <vector>

namespace example {

S3Origin::S3Origin(const std::filesystem::path& folder, std::chrono::milliseconds delay) {
  std::vector<std::string> words = {"python3",          "-B",   EXAMPLE_S3_SCRIPT,
                                    EXAMPLE_S3_PROGRAM, folder, std::to_string(delay.count())};
  std::vector<char*> arguments(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    throw std::runtime_error("cannot make a socket");
  socket_ = ends[0];

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  const int error = posix_spawnp(&pid_, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  if (error != 0) throw std::runtime_error("cannot start python3");
  port_ = ReadLine();
}

S3Origin::~S3Origin() {
  close(socket_);
  waitpid(pid_, nullptr, 0);
}

std::string S3Origin::SetupSql() const {
  return "LOAD httpfs; CREATE SECRET (TYPE s3, KEY_ID 'owner', SECRET 'owner-secret', "
         "REGION 'us-east-1', URL_STYLE 'path', USE_SSL false, ENDPOINT '" +
         endpoint() + "');";
}

Traffic S3Origin::TakeTraffic() {
  send(socket_, "\n", 1, MSG_NOSIGNAL);
  Traffic traffic;
  std::istringstream(ReadLine()) >> traffic.request_count >> traffic.body_bytes >>
      traffic.object_get_count;
  return traffic;
}

std::string S3Origin::ReadLine() {
  std::string line;
  for (char letter = 0; read(socket_, &letter, 1) == 1; line += letter) {
    if (letter == '\n') return line;
  }
  throw std::runtime_error("the S3 server has stopped; cmake/fetch-s3-server installs it");
}

}  // namespace example
