# Describes the libraries of the pyarrow wheel, which has no CMake package of its own.
# cmake/fetch-arrow installs this as ArrowConfig.cmake.

get_filename_component(arrow_root ${CMAKE_CURRENT_LIST_DIR}/../../.. ABSOLUTE)
function(arrow_import target library)
  if(NOT TARGET ${target})
    file(GLOB location ${arrow_root}/lib/lib${library}.so.*)
    add_library(${target} SHARED IMPORTED GLOBAL)
    set_target_properties(${target} PROPERTIES IMPORTED_LOCATION ${location}
      INTERFACE_INCLUDE_DIRECTORIES ${arrow_root}/include INTERFACE_LINK_LIBRARIES "${ARGN}")
  endif()
endfunction()

arrow_import(Arrow::arrow_shared arrow)
arrow_import(ArrowS3::arrow_s3_shared arrow_s3 Arrow::arrow_shared)
arrow_import(Parquet::parquet_shared parquet Arrow::arrow_shared)
arrow_import(ArrowCompute::arrow_compute_shared arrow_compute Arrow::arrow_shared)
arrow_import(ArrowAcero::arrow_acero_shared arrow_acero ArrowCompute::arrow_compute_shared)
arrow_import(ArrowDataset::arrow_dataset_shared arrow_dataset ArrowAcero::arrow_acero_shared
  Parquet::parquet_shared)
