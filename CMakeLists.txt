cmake_minimum_required(VERSION 3.20)
project(warpline VERSION 0.1.0 LANGUAGES C CXX)

string(COMPARE EQUAL "${PROJECT_SOURCE_DIR}" "${CMAKE_SOURCE_DIR}" warpline_is_top_level)
if(warpline_is_top_level)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  option(BUILD_TESTING "Build the tests and the tutorial" ON)
endif()
option(WARPLINE_UNITY "Compile each folder as one unit" ON)
mark_as_advanced(WARPLINE_UNITY)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

function(warpline_internal_target target)
  target_include_directories(${target} PRIVATE ${warpline_SOURCE_DIR})
  # No fused multiply-add: results must not depend on the processor that a build is tuned for.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -ffp-contract=off
                                           $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  target_compile_definitions(${target} PRIVATE WARPLINE_VERSION="${warpline_VERSION}")
  target_link_libraries(${target} PRIVATE fmt::fmt)
  # Each folder compiles as one unit, which halves the build and lets the kernel's parts inline into each other.
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF UNITY_BUILD ${WARPLINE_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    get_filename_component(folder ${source} DIRECTORY)
    get_filename_component(folder ${folder} NAME)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
endfunction()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS engine/*.cpp sched/*.cpp memory/*.cpp gvt/*.cpp
     models/cells/*.cpp models/devs/*.cpp models/graphs/*.cpp)
add_library(warpline STATIC ${library_sources})
add_library(warpline::warpline ALIAS warpline)
warpline_internal_target(warpline)
set_source_files_properties(engine/core/stop.cpp engine/faults/lock_wrappers.cpp engine/faults/heap_wrappers.cpp
                            engine/faults/checked_wrappers.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(warpline PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
# Lets the loops over cells use vector instructions; no result changes.
target_compile_options(warpline PRIVATE -fno-trapping-math)
target_compile_features(warpline PUBLIC cxx_std_20)
target_compile_definitions(warpline PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
target_include_directories(warpline PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(warpline PRIVATE Threads::Threads MPI::MPI_C TBB::tbb TBB::tbbmalloc warpline::hwloc
                                       warpline::metis PNG::PNG ZLIB::ZLIB ${CMAKE_DL_LIBS})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # Fetches an event from another core ready for writing. Processors without the instruction ignore it.
  target_compile_options(warpline PRIVATE -mprfchw)
endif()
if(NOT CMAKE_BUILD_TYPE)
  target_compile_options(warpline PRIVATE -O3)
endif()

# Lets containment see the locks that a handler holds, and its use of new and delete.
foreach(function __cxa_guard_acquire __cxa_guard_release __cxa_guard_abort pthread_mutex_lock pthread_mutex_trylock
                 pthread_mutex_unlock pthread_rwlock_rdlock pthread_rwlock_wrlock pthread_rwlock_unlock pthread_once
                 _Znwm _Znam _ZnwmSt11align_val_t _ZdlPv _ZdlPvm _ZdaPv _ZdaPvm _ZdlPvSt11align_val_t
                 _ZdlPvmSt11align_val_t)
  target_link_options(warpline INTERFACE -Wl,--wrap=${function})
endforeach()

# The same library, with the standard library's assertions switched on in its user's code.
add_library(warpline_checked INTERFACE)
add_library(warpline::checked ALIAS warpline_checked)
set_target_properties(warpline_checked PROPERTIES EXPORT_NAME checked)
target_link_libraries(warpline_checked INTERFACE warpline)
target_compile_definitions(warpline_checked INTERFACE _GLIBCXX_ASSERTIONS)
target_link_options(warpline_checked INTERFACE -Wl,--wrap=_ZSt21__glibcxx_assert_failPKciS0_S0_
                                               -Wl,--wrap=_ZNSt8__detail15_List_node_base9_M_unhookEv)

if(NOT warpline_is_top_level)
  return()
endif()

file(GLOB_RECURSE bundled_sources CONFIGURE_DEPENDS models/bundled/*.cpp)
add_library(warpline_models STATIC ${bundled_sources})
warpline_internal_target(warpline_models)
target_link_libraries(warpline_models PUBLIC warpline::checked)

file(GLOB command_sources CONFIGURE_DEPENDS tools/command/*.cpp)
add_executable(warpline_command ${command_sources})
warpline_internal_target(warpline_command)
set_target_properties(warpline_command PROPERTIES OUTPUT_NAME warpline)
target_link_libraries(warpline_command PRIVATE warpline_models)

include(cmake/install.cmake)

if(BUILD_TESTING)
  enable_testing()
  if(NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
    add_subdirectory(examples)
  endif()
  add_subdirectory(tests)
endif()
