find_path(FFTW_INCLUDE_DIR fftw3.h)
find_library(FFTW_LIBRARY fftw3f)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads)
if(NOT FFTW_INCLUDE_DIR OR NOT FFTW_LIBRARY OR NOT FFTW_THREADS_LIBRARY)
    message(FATAL_ERROR "Single-precision FFTW is missing. On Debian: apt-get install libfftw3-dev")
endif()

file(GLOB_RECURSE plain_sources CONFIGURE_DEPENDS *.cc)
file(GLOB_RECURSE simd_sources CONFIGURE_DEPENDS *.simd.cc)
list(FILTER plain_sources EXCLUDE REGEX "\\.simd\\.cc$")

# add_kernels(NAME SOURCES [OPTION...]): the objects, and their twins for scripts/sanitize.sh.
function(add_kernels name sources)
    add_library(kernels_${name} OBJECT ${sources})
    add_library(kernels_${name}_sanitized OBJECT EXCLUDE_FROM_ALL ${sources})
    add_library(kernels_${name}_threads OBJECT EXCLUDE_FROM_ALL ${sources})
    foreach(target kernels_${name} kernels_${name}_sanitized kernels_${name}_threads)
        target_include_directories(${target} PRIVATE . ../include ${FFTW_INCLUDE_DIR})
        target_compile_options(${target} PRIVATE ${ARGN})
    endforeach()
    target_compile_options(kernels_${name}_sanitized PRIVATE
        ${GFDM_IM_SANITIZERS} -Og -g1 -D_GLIBCXX_ASSERTIONS)
    target_compile_options(kernels_${name}_threads PRIVATE ${GFDM_IM_THREAD_SANITIZER})
    set(GFDM_IM_OBJECTS ${GFDM_IM_OBJECTS} $<TARGET_OBJECTS:kernels_${name}> PARENT_SCOPE)
endfunction()

# Each *.simd.cc is compiled once per instruction set. The order matters: of an inline function
# that several objects hold, the linker keeps the first copy, which must run on the oldest CPU.
add_kernels(plain "${plain_sources}")
add_kernels(portable "${simd_sources}")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_kernels(avx2 "${simd_sources}" -march=x86-64-v3 -DGFDM_IM_AVX2)
    add_kernels(avx512 "${simd_sources}" -march=x86-64-v4 -DGFDM_IM_AVX512)
endif()

set(GFDM_IM_OBJECTS ${GFDM_IM_OBJECTS} PARENT_SCOPE)
