#include "adapters/http/credential_store.h"

#include <algorithm>

#include "adapters/common/text.h"
#include "adapters/http/url.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

Status ValidateHeader(size_t index, const std::string& name, const std::string& value) {
  const auto is_token = [](char c) {
    return c > ' ' && c < 127 &&
           std::string_view("\"(),/:;<=>?@[\\]{}").find(c) == std::string_view::npos;
  };
  const auto is_control = [](unsigned char c) { return (c < ' ' && c != '\t') || c == 127; };
  const std::string lower = ToLower(name);
  std::string fault;
  if (name.empty() || !std::ranges::all_of(name, is_token)) {
    fault = "the name of headers[" + std::to_string(index) +
            "] is empty, or holds a space, a colon or the like";
  } else if (std::ranges::any_of(value, is_control)) {
    fault = "the value of the header " + name + " holds a line break or another control character";
  } else if (lower == "range" || lower == "accept-encoding" || lower.starts_with("if-")) {
    fault = "the header " + name + " is set by the client itself; leave it out";
  }
  return fault.empty() ? Status() : Status(StatusCode::kInvalidArgument, fault);
}

// A path that holds "..", in any spelling, is not below the folder, because a server may resolve it
// to a place outside.
bool IsAtOrBelow(std::string_view path, std::string_view folder) {
  if (folder.ends_with('/')) folder.remove_suffix(1);
  if (folder.empty()) return true;
  if (!path.starts_with(folder) || (path.size() > folder.size() && path[folder.size()] != '/'))
    return false;
  std::string rest = ToLower(path.substr(folder.size())) + "/";
  for (const auto& [escape, letter] :
       {std::pair("%2e", "."), {"%2f", "/"}, {"%5c", "/"}, {"\\", "/"}}) {
    for (size_t at = 0; (at = rest.find(escape, at)) != std::string::npos;)
      rest.replace(at, std::string_view(escape).size(), letter);
  }
  return rest.find("/../") == std::string::npos && rest.find("/..;") == std::string::npos;
}

Result<CredentialStore::Grant> AskHost(const HttpCredentials& credentials) {
  Result<HeaderList> headers = credentials.get_headers();
  const Status valid = headers.ok() ? ValidateHeaders(*headers) : headers.status();
  if (!valid.ok()) return Status(valid.code(), "cannot get its credentials: " + valid.message());
  return std::make_shared<const HeaderList>(*std::move(headers));
}

}  // namespace

Status ValidateHeaders(const HeaderList& headers) {
  for (size_t i = 0; i < headers.size(); ++i) {
    RETURN_IF_ERROR(ValidateHeader(i, headers[i].first, headers[i].second));
  }
  return {};
}

Status CredentialStore::Validate(const std::vector<HttpCredentials>& credentials) {
  for (size_t i = 0; i < credentials.size(); ++i) {
    const std::string field = "credentials[" + std::to_string(i) + "]";
    if (!credentials[i].get_headers)
      return {StatusCode::kInvalidArgument, field + " has no get_headers"};
    if (const auto origin = OriginOf(EscapeUrl(credentials[i].url_prefix)); !origin.ok())
      return {StatusCode::kInvalidArgument, field + ".url_prefix: " + origin.status().message()};
  }
  return {};
}

CredentialStore::Entry::Entry(const HttpCredentials& given)
    : credentials(given),
      origin(*OriginOf(EscapeUrl(given.url_prefix))),
      path(PathOf(EscapeUrl(given.url_prefix))) {}

CredentialStore::CredentialStore(const std::vector<HttpCredentials>& credentials) {
  for (const HttpCredentials& given : credentials) entries_.emplace_back(given);
}

CredentialStore::Entry* CredentialStore::EntryFor(const std::string& url) {
  if (entries_.empty()) return nullptr;
  const Result<std::string> origin = OriginOf(url);
  Entry* best = nullptr;
  for (Entry& entry : entries_) {
    if (origin.ok() && entry.origin == *origin && IsAtOrBelow(PathOf(url), entry.path) &&
        (best == nullptr || entry.path.size() > best->path.size())) {
      best = &entry;
    }
  }
  return best;
}

Result<CredentialStore::Grant> CredentialStore::For(const std::string& url,
                                                    const CallContext& context,
                                                    const Grant& rejected) {
  Entry* const entry = EntryFor(url);
  if (entry == nullptr) return Grant();
  if (fork_check_.InChild())
    return AskHost(entry->credentials);  // a forked child takes no lock of ours

  Grant grant;
  const auto has_usable = [&] {
    const MutexLock lock(entry->mutex);
    grant = entry->grant;
    return grant != nullptr && grant != rejected;
  };
  if (has_usable()) return grant;
  const Status renewed = entry->renewals.Run(context, [&] {
    if (has_usable()) return Status();
    const Result<Grant> asked = AskHost(entry->credentials);
    RETURN_IF_ERROR(asked);
    const MutexLock lock(entry->mutex);
    grant = entry->grant = *asked;
    return Status();
  });
  RETURN_IF_ERROR(renewed);
  return grant;
}

}  // namespace datacache::internal
