# Unless told otherwise, build for the Python that has GNU Radio: often not the first on the path.
if(NOT Python_EXECUTABLE)
    execute_process(COMMAND ${PROJECT_SOURCE_DIR}/scripts/find-python
        OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(found)
        set(Python_EXECUTABLE ${found} CACHE FILEPATH "The Python to build for")
    endif()
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB bindings CONFIGURE_DEPENDS gfdm_im/bindings/*.cc)
add_library(bindings OBJECT ${bindings})
target_include_directories(bindings PRIVATE ../include)
target_link_libraries(bindings PRIVATE pybind11::headers Python::Module)
target_compile_options(bindings PRIVATE -O1) # glue: it only costs build time

Python_add_library(_kernels MODULE WITH_SOABI $<TARGET_OBJECTS:bindings> ${GFDM_IM_OBJECTS})
target_link_libraries(_kernels PRIVATE ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY})

if(SKBUILD)
    set(site .)
else()
    # A folder under the prefix that this Python searches, else the usual one.
    execute_process(COMMAND ${Python_EXECUTABLE} -c "
import os, site, sys
prefix = os.path.join(os.path.abspath(sys.argv[1]), 'lib', '')
searched = [p for p in [*site.getsitepackages(), site.getusersitepackages()] if p.startswith(prefix)]
usual = prefix + 'python%d.%d/site-packages' % sys.version_info[:2]
print(os.path.relpath((searched or [usual])[0], sys.argv[1]))" ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE site OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    configure_file(gfdm-im.in gfdm-im @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gfdm-im DESTINATION bin)
    install(DIRECTORY ../grc/ DESTINATION share/gnuradio/grc/blocks)
endif()

# The commands under names of their own, as is usual for GNU Radio modules.
if(SKBUILD)
    set(scripts ${SKBUILD_SCRIPTS_DIR})
else()
    set(scripts bin)
endif()
file(GLOB apps CONFIGURE_DEPENDS ../apps/*)
install(PROGRAMS ${apps} DESTINATION ${scripts})

set(package ${site}/gnuradio/gfdm_im)
install(TARGETS _kernels DESTINATION ${package})
install(DIRECTORY gfdm_im/ DESTINATION ${package}
    PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ../grc ../examples DESTINATION ${package}/share)
