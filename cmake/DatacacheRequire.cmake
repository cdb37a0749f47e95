# datacache_require(VARIABLE WHAT PACKAGE) stops with advice unless VARIABLE is true. Inside a host's
# find_package(datacache) it only notes the advice, and leaves the file that it is in.
macro(datacache_require found what package)
  if(NOT ${found})
    set(_datacache_advice "datacache needs ${what}. On Debian or Ubuntu, install ${package}.")
    if(NOT CMAKE_FIND_PACKAGE_NAME STREQUAL "datacache")
      message(FATAL_ERROR "${_datacache_advice}")
    endif()
    set(datacache_NOT_FOUND_MESSAGE "${_datacache_advice}")
    return()
  endif()
endmacro()
