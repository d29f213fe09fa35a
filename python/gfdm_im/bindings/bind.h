// What the bindings share. Python checks arguments for the user's sake; the checks here keep a
// kernel inside its arrays.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "gfdm_im/types.h"

namespace gfdm_im {

namespace py = pybind11;

// A C-ordered array. One of the right type and order is used in place.
template <class T>
using Array = py::array_t<T, py::array::c_style>;

template <class T>
span<const T> view(const Array<T>& array) {
    return {array.data(), size_t(array.size())};
}
template <class T>
span<T> writable(Array<T>& array) {
    return {array.mutable_data(), size_t(array.size())};
}

// Checks that `array` is [n, trailing...] and returns n.
inline size_t leading(const py::array& array, std::initializer_list<size_t> trailing) {
    require(size_t(array.ndim()) == trailing.size() + 1, "an array has the wrong number of axes");
    int axis = 1;
    for (size_t size : trailing)
        require(size_t(array.shape(axis++)) == size, "an array has the wrong shape");
    return array.shape(0);
}

template <class T>
Array<T> empty(std::initializer_list<size_t> shape) {
    return Array<T>(std::vector<size_t>(shape));
}

// A copy of the first items, as many as the shape holds.
template <class Items>
Array<typename Items::value_type> shaped(const Items& items, std::initializer_list<size_t> shape) {
    return Array<typename Items::value_type>(std::vector<size_t>(shape), items.data());
}

inline py::bytes as_python(span<const uint8_t> bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Calls a kernel with the GIL released. Its arguments, such as views, are evaluated before that.
template <class Kernel, class... Arguments>
decltype(auto) without_gil(Kernel&& kernel, Arguments&&... arguments) {
    const py::gil_scoped_release released;
    return std::invoke(kernel, std::forward<Arguments>(arguments)...);
}

// A file adds its names to the module by defining a static Binder.
struct Binder {
    using Function = void (*)(py::module_&);
    explicit Binder(Function function) { all().push_back(function); }
    static std::vector<Function>& all();
};

}  // namespace gfdm_im
