# Sourced by ./run, which sets $root and $venv.

# sanitize [SIMD_PATH [PYTEST_ARGUMENT...]]
sanitize() {
    local path=${1:-} site=$venv/sanitized
    shift || true
    [[ $path ]] ||
        path=$("$venv/bin/python" -c 'from gnuradio.gfdm_im import _kernels as k; print(k.simd_path())')
    say "compiling the $path kernels with the sanitizers"
    CCACHE_BASEDIR=$root quietly \
        cmake --build "$venv/build" --parallel "$(nproc)" --target "sanitized_$path"
    rm -rf "$site"
    mkdir "$site"
    cp -r "$venv"/lib/python3*/site-packages/gnuradio "$site"
    cp "$venv/build/python/libsanitized_$path.so" "$site"/gnuradio/gfdm_im/_kernels*.so

    cd "$root"
    (($#)) || set -- --numprocesses auto -m "not statistical" \
        tests/{waveform,schemes,detectors,channels,multiuser,link} tests/coding/test_code.py
    # Python is not instrumented, so ASan must load first, with the C++ library whose exceptions
    # it intercepts. Python never frees all it has, so leaks are not reported.
    LD_PRELOAD="$(c++ -print-file-name=libasan.so) $(c++ -print-file-name=libstdc++.so)" \
        ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
        PYTHONPATH=$site GFDM_IM_SANITIZED_PATH=$path \
        exec "$venv/bin/python" -m pytest --quiet --capture=sys "$@"
}
