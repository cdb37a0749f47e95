// Needs a symbol of each adapter, and of what that links.
#include <datacache/admin.h>
#include <datacache/grpc.h>
#include <datacache/http.h>
#ifdef HAS_ARROW
#include <datacache/arrow.h>
#endif

int main() {
#ifdef HAS_ARROW
  if (datacache::WrapArrowFileSystem(nullptr, nullptr).ok()) return 1;
#endif
  const auto cache = datacache::DataCache::Open({});
  const bool works = cache.ok() && datacache::HttpClient::Create().ok() &&
                     datacache::AdminServer::Start(**cache).ok() &&
                     datacache::GrpcServer::Start((*cache)->cluster().service()).ok();
  return works ? 0 : 1;
}
