#include "datacache/http.h"

namespace datacache {
namespace {

// NameOf ends a name with a digest of this length if the URL has a query or a user, or if headers
// choose the object.
constexpr size_t kDigestDigits = 64;

bool EndsInDigest(std::string_view name) {
  return name.size() > kDigestDigits &&
         name.find_last_not_of("0123456789abcdef") == name.size() - kDigestDigits - 1 &&
         name[name.size() - kDigestDigits - 1] == '?';
}

class HttpOrigin final : public WarmUpOrigin {
 public:
  explicit HttpOrigin(HttpClient client) : client_(std::move(client)) {}

  Result<OpenedFile> Open(const FileId& listed, const CallContext& context) override {
    if (!EndsInDigest(listed.name)) return client_.Open(listed.name, context);
    const std::string url = listed.name.substr(0, listed.name.size() - kDigestDigits - 1);
    if (client_.NameOf(url) == listed.name) return client_.Open(url, context);
    return Status(StatusCode::kInvalidArgument,
                  "it was cached under a query, a user or other headers, which its name does not "
                  "give back; list its URL");
  }

 private:
  const HttpClient client_;
};

}  // namespace

std::shared_ptr<WarmUpOrigin> HttpClient::AsWarmUpOrigin() const {
  return std::make_shared<HttpOrigin>(*this);
}

}  // namespace datacache
