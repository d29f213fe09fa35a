#include "gfdm_im/fft.h"

#include <fftw3.h>

#include <mutex>
#include <utility>

namespace gfdm_im {

Fft::Fft(int size, Direction direction, int count, int stride, bool tuned) {
    // FFTW's own lock, unlike one of ours, also covers plans that GNU Radio makes.
    // GNU Radio sets up FFTW's threads before its first plan. If ours came first without that, it
    // would reject its own wisdom file and write one that later runs cannot read.
    static std::once_flag prepared;
    std::call_once(prepared, [] {
        fftwf_init_threads();
        fftwf_make_planner_thread_safe();
    });

    if (stride == 0) stride = size;
    require(size > 0 && count > 0 && stride >= size, "an FFT needs a positive size and count");
    // Untuned, FFTW picks a plan for a batch that takes twice as long as its plan for one
    // transform, repeated. Repeating needs every transform to be aligned like the first.
    if (stride % 2 == 0) repeats_ = std::exchange(count, 1);
    stride_ = stride;
    using Array = std::unique_ptr<fftwf_complex, decltype(&fftwf_free)>;
    const Array in(fftwf_alloc_complex(size_t(stride) * count), fftwf_free);
    const Array out(fftwf_alloc_complex(size_t(stride) * count), fftwf_free);
    if (!in || !out) throw std::bad_alloc();
    plan_.reset(
        fftwf_plan_many_dft(1, &size, count, in.get(), nullptr, 1, stride, out.get(), nullptr, 1,
                            stride, direction, tuned ? FFTW_MEASURE : FFTW_ESTIMATE),
        fftwf_destroy_plan);
}

void Fft::operator()(const Sample* in, Sample* out) const {
    for (int i = 0; i < repeats_; ++i, in += stride_, out += stride_)
        fftwf_execute_dft(plan_.get(), reinterpret_cast<fftwf_complex*>(const_cast<Sample*>(in)),
                          reinterpret_cast<fftwf_complex*>(out));
}

}  // namespace gfdm_im
