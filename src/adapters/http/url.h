#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "datacache/status.h"

namespace datacache::internal {

// CacheNameOf, with more text that chooses the object going into the digest.
std::string NameOfUrl(std::string_view url, std::string_view selectors);

// Escapes what a browser would after the host: spaces, quotes, angle brackets and all but ASCII.
std::string EscapeUrl(std::string_view url);

std::string_view PathOf(std::string_view url);

// The names of the query's parameters that `other_url` lacks or has with another value, except for
// the signatures that we know; and a URL without the parameters of such names.
std::vector<std::string> ParametersThatDiffer(std::string_view url, std::string_view other_url);
std::string WithoutParameters(std::string_view url, const std::vector<std::string>& names);

// Whether its query holds a signature that we know. Those are made for one method, so HEAD fails.
bool IsPresigned(std::string_view url);

// "scheme://host:port", or why this is not an http(s) URL. The error does not quote the URL.
Result<std::string> OriginOf(const std::string& url);

// "user:password@", or nothing.
std::string_view UserInfoOf(std::string_view url);

std::string Sha256Hex(std::string_view text);

}  // namespace datacache::internal
