include(DatacacheHttplib)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS status_page.html)
file(READ status_page.html page)
file(CONFIGURE OUTPUT status_page.cc @ONLY CONTENT [[
namespace datacache::internal {
const char* StatusPageHtml();
const char* StatusPageHtml() { return R"html(@page@)html"; }
}
]])

datacache_add_library(admin
  access.cc
  admin_handler.cc
  admin_server.cc
  bounded_server.cc
  change_routes.cc
  json_views.cc
  parameters.cc
  view_routes.cc
  ${CMAKE_CURRENT_BINARY_DIR}/status_page.cc
)
target_include_directories(datacache_admin SYSTEM PRIVATE ${DATACACHE_JSON_INCLUDE_DIR})
target_link_libraries(datacache_admin PUBLIC datacache PRIVATE datacache::httplib)
