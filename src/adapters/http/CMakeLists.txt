include(DatacacheCurl)

datacache_add_library(http
  credential_store.cc
  download.cc
  engine.cc
  gzip_decoder.cc
  http_client.cc
  http_origin.cc
  object_version.cc
  probe.cc
  range_read.cc
  range_source.cc
  response.cc
  session.cc
  url.cc
  url_opening.cc
  url_origin.cc
)
target_link_libraries(datacache_http PUBLIC datacache PRIVATE CURL::libcurl OpenSSL::Crypto ZLIB::ZLIB)
