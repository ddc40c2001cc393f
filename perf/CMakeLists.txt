# The benchmarks are a user's project, built against the installed package. timing.py does that.
cmake_minimum_required(VERSION 3.20)
project(warpline_perf CXX)

find_package(warpline REQUIRED)

add_executable(yardstick yardstick.cpp)
target_compile_features(yardstick PRIVATE cxx_std_20)

foreach(program phold saving timescales)
  add_executable(${program} ${program}.cpp)
  target_link_libraries(${program} PRIVATE warpline::warpline)
endforeach()
