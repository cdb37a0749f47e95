#pragma once

#include <httplib.h>

#include <memory>

namespace datacache::internal {

// Makes a server with four workers that takes one request for each connection. It limits the size
// of a request's head, the time that the head takes, and the number of waiting connections, so that
// a caller without a token cannot use up memory or descriptors. The process's handling of signals
// stays as it was, so the thread that runs the server must block SIGPIPE.
std::unique_ptr<httplib::Server> NewBoundedServer();

}  // namespace datacache::internal
