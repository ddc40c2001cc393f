# What building warpline needs besides dependencies.cmake.
include(${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake)

warpline_find_files(boost boost/lockfree/spsc_queue.hpp "" libboost-dev)
warpline_find_files(cli11 CLI/CLI.hpp "" libcli11-dev)
warpline_find_files(json nlohmann/json.hpp "" nlohmann-json3-dev)
warpline_find_files(xxhash xxhash.h "" libxxhash-dev)

if(WARPLINE_MPI)
  find_package(MPI QUIET COMPONENTS C)
  warpline_require(MPI_C_FOUND MPI "libopenmpi-dev or libmpich-dev" "-DWARPLINE_MPI=OFF builds without it.")
  add_library(warpline::mpi INTERFACE IMPORTED GLOBAL)
  target_link_libraries(warpline::mpi INTERFACE MPI::MPI_C)
  target_compile_definitions(warpline::mpi INTERFACE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  # Debian's libmpi.so is a link that follows the system's default, so the package records the files behind it.
  foreach(library IN LISTS MPI_C_LIBRARIES)
    file(REAL_PATH "${library}" library)
    string(REGEX REPLACE "(\\.so\\.[0-9]+)[.0-9]*$" "\\1" stable_name "${library}")
    if(EXISTS "${stable_name}")
      set(library "${stable_name}")
    endif()
    list(APPEND warpline_mpi_libraries "${library}")
  endforeach()
endif()
