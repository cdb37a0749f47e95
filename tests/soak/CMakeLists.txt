add_executable(soak changing_table.cc main.cc worker.cc) datacache_configure_target(soak)
    target_compile_options(soak PRIVATE - O0)
        target_link_libraries(soak PRIVATE datacache_test_support example_support)
            add_test(NAME Soak.AShortOneHasNoWrongAnswer COMMAND soak 12) set_tests_properties(
                Soak.AShortOneHasNoWrongAnswer PROPERTIES PROCESSORS 2 TIMEOUT 240)
