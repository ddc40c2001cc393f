# The libraries that warpline links. The installed package includes this file too.
find_package(Threads REQUIRED)
find_package(TBB REQUIRED)
find_package(fmt REQUIRED)
# MPI's C interface is all that is used, but finding it takes the C language.
get_property(warpline_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
if(NOT "C" IN_LIST warpline_languages)
  enable_language(C)
endif()
find_package(PNG REQUIRED)
find_package(ZLIB REQUIRED)
find_package(MPI REQUIRED COMPONENTS C)

foreach(warpline_library hwloc metis)
  if(NOT TARGET warpline::${warpline_library})
    find_library(warpline_${warpline_library}_library ${warpline_library} REQUIRED)
    add_library(warpline::${warpline_library} UNKNOWN IMPORTED GLOBAL)
    set_target_properties(warpline::${warpline_library}
                          PROPERTIES IMPORTED_LOCATION "${warpline_${warpline_library}_library}")
  endif()
endforeach()
