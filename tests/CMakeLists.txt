# One doctest program for each folder, and one ctest test for each of its *_test.cpp files.
find_package(doctest REQUIRED)
find_package(rapidcheck REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
warpline_internal_target(test_support)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(test_support PUBLIC warpline_models doctest::doctest)
target_compile_definitions(test_support PUBLIC WARPLINE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           WARPLINE_BINARY_DIR="${PROJECT_BINARY_DIR}" WARPLINE_MPIEXEC="${MPIEXEC_EXECUTABLE}")

# Whole programs that the tests start as processes.
file(GLOB program_sources CONFIGURE_DEPENDS programs/*.cpp)
foreach(source ${program_sources})
  get_filename_component(program ${source} NAME_WE)
  add_executable(${program} ${source})
  warpline_internal_target(${program})
  target_link_libraries(${program} PRIVATE test_support warpline::mpi TBB::tbb)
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
  target_compile_options(${folder}_tests PRIVATE $<$<CONFIG:Release>:-Og>)
  foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    if(name MATCHES "^(.*)_test$")
      add_test(NAME ${folder}.${CMAKE_MATCH_1} COMMAND ${folder}_tests --source-file=*/${name}.cpp)
      set_tests_properties(${folder}.${CMAKE_MATCH_1} PROPERTIES TIMEOUT 600)
    endif()
  endforeach()
endforeach()

if(CMAKE_CXX_FLAGS MATCHES "sanitize")
  return()
endif()

foreach(way find_package fetch_content)
  add_test(NAME package.${way} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/check ${way} ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
  set_tests_properties(package.${way} PROPERTIES TIMEOUT 900)
endforeach()

add_test(NAME scripts COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/scripts_test.py $<TARGET_FILE:warpline_command>)
add_test(NAME mistakes COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/mistakes/check.py ${CMAKE_CXX_COMPILER})
set_tests_properties(scripts mistakes PROPERTIES TIMEOUT 300)

# The public CD++ models may not be copied here, so they are skipped unless they lie beside the project.
set(public_models ${PROJECT_SOURCE_DIR}/../shared/cell-devs/check)
function(add_public_models name)
  add_test(NAME public_models.${name} COMMAND sh -c "test -e \"$0\" || exit 77; exec python3 \"$0\" -- \"$@\""
                                              ${public_models} ${ARGN})
  set_tests_properties(public_models.${name} PROPERTIES TIMEOUT 900 SKIP_RETURN_CODE 77)
endfunction()
# Most are small enough to be one tile, unless told otherwise.
set(run $<TARGET_FILE:warpline_command> run)
add_public_models(sequential ${run} --sync sequential)
add_public_models(threads ${run} --threads 2 --tile 30)
add_public_models(ranks ${MPIEXEC_EXECUTABLE} -n 2 --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader
                  --mca oob_tcp_if_include lo ${run} --threads 1 --tile 60)
foreach(sync lbts glm cmb)
  add_public_models(${sync} ${run} --threads 2 --tile 60 --sync ${sync})
endforeach()
