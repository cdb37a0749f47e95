#include "adapters/duckdb/http_clients.h"

#include <duckdb/main/client_context.hpp>
#include <duckdb/main/secret/secret_manager.hpp>

#include "adapters/common/text.h"
#include "base/byte_codec.h"
#include "base/return_if_error.h"

namespace datacache::internal {
namespace {

using Headers = decltype(HttpOptions::headers);

constexpr size_t kMaxClients = 64;

// DuckDB's secrets and settings that apply to the requests for one URL.
struct UrlSettings {
  std::string secret_name;
  std::string bearer_token;
  Headers headers;
  std::string proxy;
};

std::string TextOf(const duckdb::Value& value) { return value.IsNull() ? "" : value.ToString(); }

const duckdb::KeyValueSecret& ValuesOf(const duckdb::SecretEntry& entry) {
  return static_cast<const duckdb::KeyValueSecret&>(*entry.secret);
}

duckdb::unique_ptr<duckdb::SecretEntry> FindSecret(const std::string& url, OpenerPtr opener) {
  duckdb::DatabaseInstance& database = *opener->TryGetDatabase();
  auto context = opener->TryGetClientContext();
  const auto transaction = context && context->transaction.HasActiveTransaction()
                               ? duckdb::CatalogTransaction::GetSystemCatalogTransaction(*context)
                               : duckdb::CatalogTransaction::GetSystemTransaction(database);
  // ATTACH's URLs have their scheme in capitals.
  const size_t colon = std::min(url.find(':'), url.size());
  const std::string path = ToLower(url.substr(0, colon)) + url.substr(colon);
  try {
    return database.GetSecretManager().LookupSecret(transaction, path, "http").secret_entry;
  } catch (const duckdb::PermissionException&) {
    return nullptr;  // the local file system is disabled, and with it the stored secrets
  }
}

UrlSettings SettingsFor(const std::string& url, OpenerPtr opener) {
  const duckdb::unique_ptr<duckdb::SecretEntry> secret = FindSecret(url, opener);
  const auto of_secret = [&](const char* key) {
    return secret ? ValuesOf(*secret).TryGetValue(key) : duckdb::Value();
  };
  const auto of_either = [&](const char* key) {
    duckdb::Value value = of_secret(key);
    if (value.IsNull()) opener->TryGetCurrentSetting(key, value);
    return TextOf(value);
  };
  UrlSettings settings{secret ? secret->secret->GetName() : "",
                       TextOf(of_secret("bearer_token")),
                       {},
                       of_either("http_proxy")};
  if (const duckdb::Value headers = of_secret("extra_http_headers"); !headers.IsNull()) {
    for (const duckdb::Value& header : duckdb::MapValue::GetChildren(headers)) {
      const auto& parts = duckdb::StructValue::GetChildren(header);
      settings.headers.emplace_back(TextOf(parts[0]), TextOf(parts[1]));
    }
  }
  if (const std::string user = of_either("http_proxy_username");
      !user.empty() && !settings.proxy.empty()) {
    const size_t scheme_end = settings.proxy.find("://");
    settings.proxy.insert(scheme_end == std::string::npos ? 0 : scheme_end + 3,
                          duckdb::StringUtil::URLEncode(user) + ":" +
                              duckdb::StringUtil::URLEncode(of_either("http_proxy_password")) +
                              "@");
  }
  return settings;
}

// Returns a callback that gives the bearer token. After a 401 it reads the secret again, so that a
// file which stays open, such as an attached database, can outlive its first token.
auto BearerOf(const UrlSettings& settings, duckdb::DatabaseInstance& database) {
  return [settings, &database, is_first = std::make_shared<std::atomic<bool>>(true)] {
    std::string token = settings.bearer_token;
    if (!is_first->exchange(false)) {
      const auto secret = database.GetSecretManager().GetSecretByName(
          duckdb::CatalogTransaction::GetSystemTransaction(database), settings.secret_name);
      if (secret && secret->secret->GetType() == "http")
        token = TextOf(ValuesOf(*secret).TryGetValue("bearer_token"));
    }
    return Result<Headers>(Headers{{"Authorization", "Bearer " + token}});
  };
}

}  // namespace

Result<HttpClient> HttpClients::For(const std::string& url, OpenerPtr opener) {
  auto database = duckdb::FileOpener::TryGetDatabase(opener);
  if (!database) return plain_;
  UrlSettings settings = SettingsFor(url, opener);
  if (options_.proxy) settings.proxy.clear();
  if (settings.bearer_token.empty() && settings.headers.empty() && settings.proxy.empty())
    return plain_;

  const std::string origin = settings.bearer_token.empty()
                                 ? ""
                                 : url.substr(0, url.find_first_of("/?#", url.find(':') + 3));
  std::string key;
  for (const std::string& part :
       {origin, settings.secret_name, settings.bearer_token, settings.proxy})
    AppendDecimalText(key, part);
  for (const auto& [name, value] : settings.headers) {
    AppendDecimalText(key, name);
    AppendDecimalText(key, value);
  }

  {
    const MutexLock lock(mutex_);
    if (const auto found = others_.find(key); found != others_.end()) return found->second;
  }
  HttpOptions options = options_;
  options.headers.insert(options.headers.end(), settings.headers.begin(), settings.headers.end());
  if (!settings.proxy.empty()) options.proxy = settings.proxy;
  if (!origin.empty())
    options.credentials.insert(options.credentials.begin(),
                               {origin, BearerOf(settings, *database)});
  const Result<HttpClient> client = HttpClient::Create(std::move(options));
  RETURN_IF_ERROR(client);

  std::map<std::string, HttpClient> dropped;  // their connections close after the lock is released
  const MutexLock lock(mutex_);
  if (others_.size() >= kMaxClients) dropped.swap(others_);
  return others_.try_emplace(std::move(key), *client).first->second;
}

}  // namespace datacache::internal
