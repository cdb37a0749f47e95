#include "adapters/http/url.h"

#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <new>
#include <utility>
#include <vector>

#include "adapters/common/text.h"
#include "base/byte_codec.h"
#include "datacache/http.h"

namespace datacache {
namespace internal {
namespace {

// A query is signed under a scheme if it has both of the scheme's markers. Only then are the
// scheme's parameters left out of the name, because in other URLs a parameter called "signature" or
// "sig" may choose the object.
struct SigningScheme {
  std::array<std::string_view, 2> markers;
  std::string_view parameters;  // lower case, each between spaces
};

constexpr SigningScheme kSigningSchemes[] = {
    {{"x-amz-signature", "x-amz-credential"},
     " x-amz-algorithm x-amz-credential x-amz-date x-amz-expires x-amz-signedheaders"
     " x-amz-signature x-amz-security-token x-amz-s3session-token x-amz-region-set "},
    {{"x-goog-signature", "x-goog-credential"},
     " x-goog-algorithm x-goog-credential x-goog-date x-goog-expires x-goog-signedheaders"
     " x-goog-signature "},
    {{"x-oss-signature", "x-oss-credential"},
     " x-oss-signature-version x-oss-credential x-oss-date x-oss-expires x-oss-additional-headers"
     " x-oss-signature x-oss-security-token "},
    {{"signature", "awsaccesskeyid"}, " signature awsaccesskeyid expires x-amz-security-token "},
    {{"signature", "googleaccessid"}, " signature googleaccessid expires "},
    {{"signature", "ossaccesskeyid"}, " signature ossaccesskeyid expires security-token "},
    {{"signature", "key-pair-id"}, " signature key-pair-id expires policy "},
    {{"sig", "sv"},
     " sig sv ss srt sp se st spr sip sr si sdd ses skoid sktid skt ske sks skv saoid suoid scid "},
    // DuckDB's way to give S3 keys in a path.
    {{"s3_secret_access_key", "s3_access_key_id"},
     " s3_secret_access_key s3_access_key_id s3_session_token "},
};

struct Parameter {
  std::string name;  // lower case
  std::string_view text;
  bool is_signature = false;
};

std::vector<Parameter> ParseQuery(std::string_view query) {
  std::vector<Parameter> parameters;
  for (const std::string_view text : Split(query, '&'))
    parameters.push_back({ToLower(text.substr(0, text.find('='))), text});
  const auto is_present = [&](std::string_view name) {
    return std::any_of(parameters.begin(), parameters.end(),
                       [&](const Parameter& parameter) { return parameter.name == name; });
  };
  for (const SigningScheme& scheme : kSigningSchemes) {
    if (!std::all_of(scheme.markers.begin(), scheme.markers.end(), is_present)) continue;
    for (Parameter& parameter : parameters) {
      parameter.is_signature |=
          parameter.name.find(' ') == std::string::npos &&
          scheme.parameters.find(" " + parameter.name + " ") != std::string::npos;
    }
  }
  return parameters;
}

std::string_view QueryOf(std::string_view url) {
  const size_t mark = url.find('?');
  return mark == std::string_view::npos ? "" : url.substr(mark + 1);
}

// A parameter without a value may itself be a secret token, perhaps with base64's padding. So all
// such parameters are recorded under the empty name.
std::string_view NameInRecord(const Parameter& parameter) {
  const bool has_value =
      parameter.text.find_first_not_of('=', parameter.name.size()) != std::string_view::npos;
  return has_value ? parameter.name : std::string_view();
}

size_t AuthorityStartOf(std::string_view url) {
  return url.find_first_not_of('/', url.find(':') + 1);
}

// What ends a URL's authority. Only HTTP has fragments; in an object store's key, '#' is a
// character like any other.
constexpr std::string_view kHttpDelimiters = "/?#";
constexpr std::string_view kOtherDelimiters = "/?";

// Returns "user:password@", or nothing. Passwords often hold a delimiter that should have been
// escaped. That case shows as a colon which no port number follows.
std::string_view UserInfoAtStartOf(std::string_view rest, std::string_view delimiters) {
  const std::string_view authority = rest.substr(0, rest.find_first_of(delimiters));
  size_t at = authority.rfind('@');
  const size_t colon = authority.find(':');
  if (at == std::string_view::npos && colon != std::string_view::npos &&
      !authority.starts_with('[') &&
      (authority.ends_with(':') ||
       authority.find_first_not_of("0123456789", colon + 1) != std::string_view::npos)) {
    at = rest.find('@');
  }
  return rest.substr(0, at == std::string_view::npos ? 0 : at + 1);
}

}  // namespace

std::string_view UserInfoOf(std::string_view url) {
  const size_t start = AuthorityStartOf(url);
  return start == std::string_view::npos ? ""
                                         : UserInfoAtStartOf(url.substr(start), kHttpDelimiters);
}

std::string Sha256Hex(std::string_view text) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  if (SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data()) ==
      nullptr) {
    throw std::bad_alloc();
  }
  std::string hex;
  for (const unsigned char byte : digest) {
    hex += "0123456789abcdef"[byte >> 4];
    hex += "0123456789abcdef"[byte & 15];
  }
  return hex;
}

std::string NameOfUrl(std::string_view url, std::string_view selectors) {
  const size_t scheme_size = url.find("://");
  if (scheme_size == std::string_view::npos) return std::string(url);
  const std::string scheme = ToLower(url.substr(0, scheme_size));
  std::string_view rest = url.substr(scheme_size + 3);
  const bool is_http = scheme == "http" || scheme == "https";
  const std::string_view delimiters = is_http ? kHttpDelimiters : kOtherDelimiters;
  if (is_http)
    rest.remove_prefix(std::min(rest.find_first_not_of('/'), rest.size()));  // as libcurl
  const std::string_view user_info = UserInfoAtStartOf(rest, delimiters);
  // This user info may really be a host followed by a query or a fragment, so hide everything after
  // the scheme.
  if (user_info.find_first_of(delimiters.substr(1)) != std::string_view::npos)
    return scheme + "://?" +
           Sha256Hex(std::to_string(rest.size()) + "/" + std::string(rest).append(selectors));
  rest.remove_prefix(user_info.size());
  if (is_http) rest = rest.substr(0, rest.find('#'));
  // User info with a slash may really be a host and a path, so all of it must count in the digest.
  const std::string_view user = user_info.find('/') != std::string_view::npos
                                    ? user_info
                                    : user_info.substr(0, user_info.find_first_of(":@"));
  std::string query;
  for (const Parameter& parameter : ParseQuery(QueryOf(rest))) {
    if (!parameter.is_signature) query.append(parameter.text).append("&");
  }
  // In a key, "a?" and "a" differ, and so do "a?b" and "a?b&".
  const bool has_empty_query = rest.ends_with('?') && QueryOf(rest).empty();
  if (has_empty_query || (rest.ends_with('&') && !query.empty())) query += '&';

  std::string name = scheme + "://" + std::string(rest.substr(0, rest.find('?')));
  if (user.empty() && query.empty() && selectors.empty()) return name;
  std::string hidden;
  for (const std::string_view part : {user, std::string_view(query), selectors})
    AppendDecimalText(hidden, part);
  return name + "?" + Sha256Hex(hidden);
}

std::string EscapeUrl(std::string_view url) {
  const size_t path_start =
      std::min(url.size(), url.find_first_of(kHttpDelimiters, AuthorityStartOf(url)));
  std::string escaped(url.substr(0, path_start));
  for (const char c : url.substr(path_start)) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte < 128 && std::string_view(" \"<>`").find(c) == std::string_view::npos) {
      escaped += c;
    } else {
      escaped += {'%', "0123456789ABCDEF"[byte >> 4], "0123456789ABCDEF"[byte & 15]};
    }
  }
  return escaped;
}

std::string_view PathOf(std::string_view url) {
  url = url.substr(0, url.find_first_of("?#"));
  return url.substr(std::min(url.size(), url.find('/', AuthorityStartOf(url))));
}

std::vector<std::string> ParametersThatDiffer(std::string_view url, std::string_view other_url) {
  const std::vector<Parameter> others = ParseQuery(QueryOf(other_url));
  std::vector<std::string> names;
  for (const Parameter& parameter : ParseQuery(QueryOf(url))) {
    if (!parameter.is_signature &&
        std::ranges::count(others, parameter.text, &Parameter::text) == 0)
      names.emplace_back(NameInRecord(parameter));
  }
  return names;
}

std::string WithoutParameters(std::string_view url, const std::vector<std::string>& names) {
  if (names.empty()) return std::string(url);
  std::string rest(url.substr(0, url.find('?')));
  char separator = '?';
  for (const Parameter& parameter : ParseQuery(QueryOf(url))) {
    if (std::ranges::count(names, NameInRecord(parameter)) == 0)
      rest.append(1, std::exchange(separator, '&')).append(parameter.text);
  }
  return rest;
}

bool IsPresigned(std::string_view url) {
  const std::vector<Parameter> parameters = ParseQuery(QueryOf(url));
  return std::any_of(parameters.begin(), parameters.end(),
                     [](const Parameter& parameter) { return parameter.is_signature; });
}

}  // namespace internal

std::string CacheNameOf(std::string_view url) { return internal::NameOfUrl(url, ""); }

}  // namespace datacache
