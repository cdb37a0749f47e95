#include "support/new_process.h"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <memory>
#include <stdexcept>

namespace example {

std::string RunThisProgram(std::vector<std::string> arguments, const std::string& input) {
  // Unnamed files, since the input may hold a signed URL.
  using Stream = std::unique_ptr<FILE, int (*)(FILE*)>;
  const Stream in(std::tmpfile(), std::fclose);
  const Stream out(std::tmpfile(), std::fclose);
  if (!in || !out) throw std::runtime_error("cannot make a temporary file");
  std::fwrite(input.data(), 1, input.size(), in.get());
  if (std::fseek(in.get(), 0, SEEK_SET) != 0)
    throw std::runtime_error("cannot write a temporary file");

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, fileno(in.get()), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, fileno(out.get()), STDOUT_FILENO);
  std::string program = "/proc/self/exe";
  std::vector<char*> words{program.data()};
  for (std::string& argument : arguments) words.push_back(argument.data());
  words.push_back(nullptr);
  pid_t child = 0;
  int status = posix_spawn(&child, words[0], &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (status != 0 || waitpid(child, &status, 0) != child || status != 0)
    throw std::runtime_error("the new process failed");

  std::ifstream output("/proc/self/fd/" + std::to_string(fileno(out.get())));
  return {std::istreambuf_iterator<char>(output), {}};
}

}  // namespace example
