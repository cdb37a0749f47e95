# What datacache::arrow links. Sets datacache_arrow_target, to the shared library if there is one.

if(NOT TARGET Arrow::arrow_shared AND NOT TARGET Arrow::arrow_static)
  find_package(Arrow CONFIG QUIET)
  if(Arrow_VERSION AND Arrow_VERSION VERSION_LESS 23)
    set(Arrow_FOUND FALSE)
  endif()
  datacache_require(Arrow_FOUND "Arrow C++ 23 or later" "Apache's libarrow-dev, or set Arrow_ROOT")
endif()
set(datacache_arrow_target Arrow::arrow_static)
if(TARGET Arrow::arrow_shared)
  set(datacache_arrow_target Arrow::arrow_shared)
endif()

find_package(OpenSSL QUIET COMPONENTS Crypto)
datacache_require(OpenSSL_FOUND OpenSSL libssl-dev)
