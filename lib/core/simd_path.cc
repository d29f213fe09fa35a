#include "gfdm_im/simd_path.h"

#include <algorithm>
#include <atomic>

namespace gfdm_im {

static std::atomic<SimdPath>& chosen() {
    static std::atomic<SimdPath> path{SimdPath(supported_simd_paths().size() - 1)};
    return path;
}

std::vector<std::string> supported_simd_paths() {
    std::vector<std::string> names{"portable"};
#ifdef __x86_64__
    if (__builtin_cpu_supports("x86-64-v3")) names.push_back("avx2");
    if (__builtin_cpu_supports("x86-64-v4")) names.push_back("avx512");
#endif
    return names;
}

SimdPath simd_path() { return chosen(); }

void set_simd_path(const std::string& name) {
    const auto names = supported_simd_paths();
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
        throw std::invalid_argument("this CPU has no SIMD path '" + name + "'; its best is '" +
                                    names.back() + "'");
    chosen() = SimdPath(found - names.begin());
}

}  // namespace gfdm_im
