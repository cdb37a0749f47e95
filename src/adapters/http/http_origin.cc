#include "datacache/http.h"

namespace datacache {
namespace {

class HttpOrigin final : public WarmUpOrigin {
 public:
  explicit HttpOrigin(HttpClient client) : client_(std::move(client)) {}

  Result<OpenedFile> Open(const FileId& listed, const CallContext& context) override {
    return client_.Open(listed.name, context);
  }

 private:
  const HttpClient client_;
};

}  // namespace

std::shared_ptr<WarmUpOrigin> HttpClient::AsWarmUpOrigin() const {
  return std::make_shared<HttpOrigin>(*this);
}

}  // namespace datacache
