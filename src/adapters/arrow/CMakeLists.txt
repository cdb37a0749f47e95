include(DatacacheArrow)

datacache_add_library(arrow
  arrow_errors.cc
  arrow_file.cc
  arrow_listing.cc
  arrow_opening.cc
  arrow_origin.cc
  arrow_output.cc
  arrow_source.cc
  arrow_version.cc
  open_ahead.cc
  upload_digest.cc
  wrap_file.cc
  wrap_file_system.cc
)
target_link_libraries(datacache_arrow PUBLIC datacache ${datacache_arrow_target} PRIVATE OpenSSL::Crypto)
