#include "adapters/support/program.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

namespace datacache::test {

pid_t StartProgram(const std::filesystem::path& directory, std::vector<std::string> words,
                   int output_fd) {
  std::vector<char*> arguments(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
  const pid_t pid = fork();
  if (pid != 0) return pid;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (output_fd >= 0) dup2(output_fd, STDOUT_FILENO);
  if (chdir(directory.c_str()) == 0) execv(arguments[0], arguments.data());
  _exit(127);
}

void MakeCertificate(const std::filesystem::path& directory) {
  waitpid(StartProgram(directory, {DATACACHE_OPENSSL, "req", "-x509", "-newkey", "ec", "-pkeyopt",
                                   "ec_paramgen_curve:P-256", "-nodes", "-keyout", "key.pem",
                                   "-out", "cert.pem", "-days", "2", "-subj", "/CN=test", "-addext",
                                   "subjectAltName=IP:127.0.0.1"}),
          nullptr, 0);
}

}  // namespace datacache::test
