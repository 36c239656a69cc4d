# cmake -S . -B build -DCMAKE_BUILD_TYPE=Release && cmake --build build && build/iv_curve
cmake_minimum_required(VERSION 3.21)
project(iv_curve LANGUAGES C)

# With the library installed, find_package(jdiode REQUIRED) takes the place of this line.
add_subdirectory(../../csrc jdiode)

add_executable(iv_curve iv_curve.c)
target_link_libraries(iv_curve PRIVATE jdiode::jdiode)
