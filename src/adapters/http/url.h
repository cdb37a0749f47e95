#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "datacache/status.h"

namespace datacache::internal {

// Like CacheNameOf, but the digest also covers `selectors`, which is other text that chooses the
// object.
std::string NameOfUrl(std::string_view url, std::string_view selectors);

// Escapes what a browser would escape after the host: spaces, quotes, angle brackets and non-ASCII
// bytes.
std::string EscapeUrl(std::string_view url);

std::string_view PathOf(std::string_view url);

// Returns the names of the query parameters that `other_url` lacks or has with another value.
// Signatures that we know are left out.
std::vector<std::string> ParametersThatDiffer(std::string_view url, std::string_view other_url);
// Returns the URL without the query parameters of these names.
std::string WithoutParameters(std::string_view url, const std::vector<std::string>& names);

// Whether the URL's query holds a signature that we know. A signature is valid for one method only,
// so a HEAD would fail.
bool IsPresigned(std::string_view url);

// "scheme://host:port", or why this is not an http(s) URL. The error does not quote the URL.
Result<std::string> OriginOf(const std::string& url);

// "user:password@", or nothing.
std::string_view UserInfoOf(std::string_view url);

std::string Sha256Hex(std::string_view text);

}  // namespace datacache::internal
