# The public API takes std::stop_token. Without it the build would fail with pages of errors.

include(CheckCXXSourceCompiles)

function(datacache_check_standard_library)
  set(CMAKE_CXX_STANDARD 20)
  set(CMAKE_REQUIRED_QUIET ON)
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  check_cxx_source_compiles("#include <stop_token>\nstd::stop_token token;" DATACACHE_HAS_STOP_TOKEN)
  if(NOT DATACACHE_HAS_STOP_TOKEN)
    unset(DATACACHE_HAS_STOP_TOKEN CACHE)  # so that it is checked again with other flags
    message(FATAL_ERROR "datacache needs a C++20 standard library that has std::stop_token, such as "
      "libstdc++ 12. With Clang, use -stdlib=libstdc++ instead of libc++.")
  endif()
endfunction()

datacache_check_standard_library()
