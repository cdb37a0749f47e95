#pragma once

#include <httplib.h>

#include <memory>

namespace datacache::internal {

// A server with four workers that takes one request on a connection. Callers who have not shown who
// they are can cost it only so much: it bounds a request's head in size and time, and the
// connections that wait. It leaves the process's signals as they were, so its threads must block
// SIGPIPE.
std::unique_ptr<httplib::Server> NewBoundedServer();

}  // namespace datacache::internal
