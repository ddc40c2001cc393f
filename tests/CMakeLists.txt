# One doctest program for each folder, and one ctest test for each of its *_test.cpp files.
find_package(doctest REQUIRED)
find_package(rapidcheck REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
warpline_internal_target(test_support)
target_link_libraries(test_support PUBLIC warpline_models doctest::doctest)
target_compile_definitions(test_support PUBLIC WARPLINE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           WARPLINE_BINARY_DIR="${PROJECT_BINARY_DIR}" WARPLINE_MPIEXEC="${MPIEXEC_EXECUTABLE}")

# Whole programs that the tests start as processes.
file(GLOB program_sources CONFIGURE_DEPENDS programs/*.cpp)
foreach(source ${program_sources})
  get_filename_component(program ${source} NAME_WE)
  add_executable(${program} ${source})
  warpline_internal_target(${program})
  target_link_libraries(${program} PRIVATE warpline MPI::MPI_C)
  target_compile_definitions(${program} PRIVATE OMPI_SKIP_MPICXX)
endforeach()

foreach(folder sched engine harness models devs command)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(NOT sources)
    continue()
  endif()
  add_executable(${folder}_tests ${sources})
  warpline_internal_target(${folder}_tests)
  target_link_libraries(${folder}_tests PRIVATE test_support $<$<STREQUAL:${folder},harness>:rapidcheck>)
  # Assertions are slow to optimise and gain nothing by it.
  target_compile_options(${folder}_tests PRIVATE $<$<CONFIG:Release>:-O1>)
  foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    if(name MATCHES "^(.*)_test$")
      add_test(NAME ${folder}.${CMAKE_MATCH_1} COMMAND ${folder}_tests --source-file=*/${name}.cpp)
      set_tests_properties(${folder}.${CMAKE_MATCH_1} PROPERTIES TIMEOUT 600)
    endif()
  endforeach()
endforeach()
