#pragma once

#include <string>
#include <string_view>

#include "datacache/status.h"

namespace datacache::internal {

// CacheNameOf, with more text that chooses the object going into the digest.
std::string NameOfUrl(std::string_view url, std::string_view selectors);

// Whether its query holds a signature that we know. Those are made for one method, so HEAD fails.
bool IsPresigned(std::string_view url);

// "scheme://host:port", or why this is not an http(s) URL. The error does not quote the URL.
Result<std::string> OriginOf(const std::string& url);

// "user:password@", or nothing.
std::string_view UserInfoOf(std::string_view url);

std::string Sha256Hex(std::string_view text);
std::string ToLower(std::string_view text);

}  // namespace datacache::internal
