// Needs a symbol of each adapter, and of what that links.
#include <datacache/admin.h>
#include <datacache/grpc.h>
#include <datacache/http.h>

int main() {
  const auto cache = datacache::DataCache::Open({});
  const bool works = cache.ok() && datacache::HttpClient::Create().ok() &&
                     datacache::AdminServer::Start(**cache).ok() &&
                     datacache::GrpcServer::Start((*cache)->cluster().service()).ok();
  return works ? 0 : 1;
}
