# Tests of whole programs, from outside: with curl, Prometheus and a browser.

function(datacache_add_program_test name program)
  if(TARGET ${program})
    add_test(NAME Programs.${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
      COMMAND Python3::Interpreter -B -m unittest --verbose ${ARGN})
    set_tests_properties(Programs.${name} PROPERTIES TIMEOUT 240
      ENVIRONMENT "PROGRAM=$<TARGET_FILE:${program}>;PYTHONPATH=${PROJECT_SOURCE_DIR}/examples/support")
  endif()
endfunction()

datacache_add_program_test(Command datacache_cli test_command)
if(DATACACHE_WITH_GRPC AND DATACACHE_WITH_ADMIN)
  datacache_add_program_test(Serve datacache_cli test_serve)
endif()
datacache_add_program_test(Curl example_monitored test_admin.Curl)
datacache_add_program_test(Prometheus example_monitored test_admin.Prometheus)
datacache_add_program_test(Browser example_monitored test_admin.Browser)

if(TARGET datacache_cli AND NOT DATACACHE_SANITIZE)  # it reads 80 GiB
  datacache_add_test(replay_test replay_test.cc)
  target_include_directories(replay_test SYSTEM PRIVATE ${DATACACHE_JSON_INCLUDE_DIR})
  target_compile_definitions(replay_test PRIVATE DATACACHE_CLI="$<TARGET_FILE:datacache_cli>")
  add_dependencies(replay_test datacache_cli)
endif()
