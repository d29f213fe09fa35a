cmake_minimum_required(VERSION 3.18)
project(gr-gfdm_im LANGUAGES CXX)

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12)
    message(FATAL_ERROR "The kernels need GCC 12 or later, not ${CMAKE_CXX_COMPILER_VERSION}. "
        "Install g++-12, set CXX=g++-12, and use a new build folder.")
endif()

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -Wno-psabi -fno-math-errno -fcx-limited-range)
set(GFDM_IM_SANITIZERS -fsanitize=address,undefined -fno-sanitize-recover=all)
set(GFDM_IM_THREAD_SANITIZER -fsanitize=thread -Og -g1)

add_subdirectory(lib)
add_subdirectory(python)
add_subdirectory(virtual_radio)
