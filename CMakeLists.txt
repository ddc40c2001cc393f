cmake_minimum_required(VERSION 3.20)
project(warpline VERSION 0.1.0 LANGUAGES C CXX)

string(COMPARE EQUAL "${PROJECT_SOURCE_DIR}" "${CMAKE_SOURCE_DIR}" warpline_is_top_level)
if(warpline_is_top_level)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  option(BUILD_TESTING "Build the tests and the tutorial" ON)
  set(shared_by_default ${BUILD_SHARED_LIBS})
endif()
option(WARPLINE_MPI "Run on several ranks" ON)
option(WARPLINE_SHARED "Build a shared library" ${shared_by_default})
option(WARPLINE_UNITY "Compile each folder as one unit" ON)
mark_as_advanced(WARPLINE_UNITY)

include(GNUInstallDirs)
include(cmake/build_dependencies.cmake)

function(warpline_internal_target target)
  target_include_directories(${target} PRIVATE ${warpline_SOURCE_DIR})
  # No fused multiply-add: results must not depend on the processor that a build is tuned for.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -ffp-contract=off
                                           $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  target_compile_definitions(${target} PRIVATE WARPLINE_VERSION="${warpline_VERSION}")
  target_link_libraries(${target} PRIVATE fmt::fmt $<BUILD_INTERFACE:warpline::boost> $<BUILD_INTERFACE:warpline::json>)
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
if(WARPLINE_MPI)
  list(FILTER library_sources EXCLUDE REGEX "/no_mpi\\.cpp$")
else()
  list(FILTER library_sources EXCLUDE REGEX "/mpi_[a-z_]*\\.cpp$")
endif()
if(WARPLINE_SHARED)
  # Whether a program calls stop is known by whether the linker takes this file, so it stays in an archive.
  list(FILTER library_sources EXCLUDE REGEX "/core/stop\\.cpp$")
  add_library(warpline SHARED ${library_sources})
  add_library(warpline_stop STATIC engine/core/stop.cpp)
  target_compile_features(warpline_stop PRIVATE cxx_std_20)
  target_include_directories(warpline_stop PRIVATE . include)
  target_link_libraries(warpline_stop PRIVATE $<BUILD_INTERFACE:fmt::fmt> warpline::cereal)
  target_link_libraries(warpline INTERFACE warpline_stop)
  target_compile_options(warpline PRIVATE -fno-semantic-interposition)
  set_target_properties(warpline PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION})
  set(library_targets warpline warpline_stop)
else()
  add_library(warpline STATIC ${library_sources})
  set_target_properties(warpline PROPERTIES CXX_VISIBILITY_PRESET hidden)
  set(library_targets warpline)
endif()
add_library(warpline::warpline ALIAS warpline)
warpline_internal_target(warpline)
file(GLOB wrapper_sources engine/faults/*_wrappers.cpp)
set_source_files_properties(engine/core/stop.cpp ${wrapper_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(${library_targets} PROPERTIES POSITION_INDEPENDENT_CODE ON)
# Lets the loops over cells use vector instructions; no result changes.
target_compile_options(warpline PRIVATE -fno-trapping-math)
target_compile_features(warpline PUBLIC cxx_std_20)
target_include_directories(warpline PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(warpline PUBLIC warpline::cereal)
if(WARPLINE_MPI)
  target_link_libraries(warpline PRIVATE warpline::mpi)
endif()
target_link_libraries(warpline PRIVATE $<BUILD_INTERFACE:warpline::cli11> $<BUILD_INTERFACE:warpline::xxhash>)
target_link_libraries(warpline PRIVATE Threads::Threads TBB::tbb TBB::tbbmalloc warpline::hwloc
                                       warpline::metis PNG::PNG ZLIB::ZLIB ${CMAKE_DL_LIBS})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # Fetches an event from another core ready for writing. Processors without the instruction ignore it.
  target_compile_options(warpline PRIVATE -mprfchw)
endif()
if(NOT CMAKE_BUILD_TYPE)
  target_compile_options(warpline PRIVATE -O3)
endif()

# Lets containment see the locks that a handler holds, its use of new and delete, and its exit.
set(wrap_flags __cxa_guard_acquire __cxa_guard_release __cxa_guard_abort pthread_mutex_lock pthread_mutex_trylock
               pthread_mutex_unlock pthread_rwlock_rdlock pthread_rwlock_wrlock pthread_rwlock_unlock pthread_once
               _Znwm _Znam _ZnwmSt11align_val_t _ZdlPv _ZdlPvm _ZdaPv _ZdaPvm _ZdlPvSt11align_val_t
               _ZdlPvmSt11align_val_t exit)
set(checked_wrap_flags _ZSt21__glibcxx_assert_failPKciS0_S0_ _ZNSt8__detail15_List_node_base9_M_unhookEv)
list(TRANSFORM wrap_flags PREPEND -Wl,--wrap=)
list(TRANSFORM checked_wrap_flags PREPEND -Wl,--wrap=)
target_link_options(warpline PUBLIC ${wrap_flags} PRIVATE ${checked_wrap_flags})

# The same library, with the standard library's assertions switched on in its user's code.
add_library(warpline_checked INTERFACE)
add_library(warpline::checked ALIAS warpline_checked)
set_target_properties(warpline_checked PROPERTIES EXPORT_NAME checked)
target_link_libraries(warpline_checked INTERFACE warpline)
target_compile_definitions(warpline_checked INTERFACE _GLIBCXX_ASSERTIONS)
target_link_options(warpline_checked INTERFACE ${checked_wrap_flags})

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

if(BUILD_TESTING AND NOT WARPLINE_MPI)
  message(STATUS "The tests need MPI, so they are left out")
elseif(BUILD_TESTING)
  enable_testing()
  if(NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
    add_subdirectory(examples)
  endif()
  add_subdirectory(tests)
endif()
