# tools/run builds the file MODEL with this.
cmake_minimum_required(VERSION 3.20)
project(one_file CXX)
find_package(warpline REQUIRED)
add_executable(model "${MODEL}")
target_compile_options(model PRIVATE -Wall)
target_link_libraries(model PRIVATE warpline::checked)
