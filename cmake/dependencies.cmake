# What a program that links warpline needs. The installed package includes this file too, with warpline_built_mpi_* set.

# Stops with the names of the library and of Debian's package for it.
macro(warpline_require found library package)
  if(NOT ${found})
    message(FATAL_ERROR "warpline needs ${library}, which was not found. On Debian, install ${package}; elsewhere, add "
                        "its prefix to CMAKE_PREFIX_PATH. ${ARGN}")
  endif()
endmacro()

macro(warpline_find_package name package)
  find_package(${name} QUIET ${ARGN})
  warpline_require(${name}_FOUND ${name} ${package})
endmacro()

# For those that have no CMake package everywhere. Makes the target warpline::NAME.
function(warpline_find_files name header library package)
  if(TARGET warpline::${name})
    return()
  endif()
  add_library(warpline::${name} INTERFACE IMPORTED GLOBAL)
  if(header)
    find_path(warpline_${name}_headers ${header})
    warpline_require(warpline_${name}_headers "${name} (${header})" ${package})
    target_include_directories(warpline::${name} INTERFACE "${warpline_${name}_headers}")
  endif()
  if(library)
    find_library(warpline_${name}_library ${library})
    warpline_require(warpline_${name}_library "${name} (lib${library})" ${package})
    target_link_libraries(warpline::${name} INTERFACE "${warpline_${name}_library}")
  endif()
endfunction()

warpline_find_files(cereal cereal/cereal.hpp "" libcereal-dev)
find_package(Threads REQUIRED)
if(warpline_built_shared)
  return()
endif()

warpline_find_package(TBB libtbb-dev)
warpline_find_package(fmt libfmt-dev)
warpline_find_package(ZLIB zlib1g-dev)
warpline_find_package(PNG libpng-dev)
warpline_find_files(hwloc hwloc.h hwloc libhwloc-dev)
warpline_find_files(metis metis.h metis libmetis-dev)

# Another MPI's library would link, and then crash. So the package links the one that it was built with.
if(warpline_built_mpi_libraries AND NOT TARGET warpline::mpi)
  foreach(warpline_library IN LISTS warpline_built_mpi_libraries)
    if(NOT EXISTS "${warpline_library}")
      message(FATAL_ERROR "This warpline was built with the MPI in ${warpline_library}, which is missing. Install that "
                          "MPI, or build warpline again.")
    endif()
  endforeach()
  add_library(warpline::mpi INTERFACE IMPORTED GLOBAL)
  target_link_libraries(warpline::mpi INTERFACE ${warpline_built_mpi_libraries})
endif()
