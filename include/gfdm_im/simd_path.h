// The instruction set that kernels use. It is chosen at run time: the best that the CPU has.
#pragma once

#include "gfdm_im/types.h"

namespace gfdm_im {

enum class SimdPath { portable, avx2, avx512 };

SimdPath simd_path();

// Names of the paths that this CPU runs, best last.
std::vector<std::string> supported_simd_paths();

// A kernel object keeps the path that was in force when it was made.
void set_simd_path(const std::string& name);

}  // namespace gfdm_im
