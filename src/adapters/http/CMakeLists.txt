include(DatacacheCurl)

datacache_add_library(http
  engine.cc
  http_client.cc
  http_origin.cc
  object_version.cc
  range_source.cc
  response.cc
  session.cc
  url.cc
)
target_link_libraries(datacache_http PUBLIC datacache PRIVATE CURL::libcurl OpenSSL::Crypto)
