# The benchmarks are a user's project, built against the installed package. timing.py does that.
cmake_minimum_required(VERSION 3.20)
project(warpline_perf CXX)

find_package(warpline REQUIRED)

add_executable(yardstick yardstick.cpp)
target_compile_features(yardstick PRIVATE cxx_std_20)

add_library(slow_network MODULE slow_network.cpp)
target_compile_features(slow_network PRIVATE cxx_std_20)
target_compile_definitions(slow_network PRIVATE OMPI_SKIP_MPICXX)
target_link_libraries(slow_network PRIVATE MPI::MPI_C)

foreach(program coverage hot_spot phold saving streams timescales)
  add_executable(${program} ${program}.cpp)
  target_link_libraries(${program} PRIVATE warpline::warpline)
endforeach()

# Each ordinary model twice, since a program that can stop takes its restore points more often.
foreach(model gates jobshop keystore pcs router towns)
  foreach(program ${model} ${model}_stops)
    add_executable(${program} workloads/${model}.cpp)
    target_link_libraries(${program} PRIVATE warpline::warpline)
  endforeach()
  target_compile_definitions(${model}_stops PRIVATE STOPS)
endforeach()
