# The C++ blocks of the manual, compiled but not run.
file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md)
add_custom_command(OUTPUT snippets.cc
  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/extract.py snippets.cc ${pages}
  DEPENDS extract.py ${pages}
  VERBATIM)
add_library(doc_snippets OBJECT snippets.cc)
target_include_directories(doc_snippets PRIVATE .)
target_link_libraries(doc_snippets PRIVATE datacache::admin datacache::arrow datacache::duckdb datacache::grpc)
target_compile_options(doc_snippets PRIVATE -O0 -Wall -Wextra -Wpedantic -Werror
  -Wno-unused-variable -Wno-unused-but-set-variable)
