cmake_minimum_required(VERSION 3.20)
project(burstkit LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Link-time optimisation could move code between files built for different instruction sets.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

option(BURSTKIT_SCALAR "Build the baseline as plain loops, without vector extensions" OFF)
option(BURSTKIT_TESTING "Also bind the inner steps that only tests and benchmarks call" OFF)
option(BURSTKIT_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
find_package(Eigen3 CONFIG QUIET HINTS "$ENV{CONDA_PREFIX}")
if(NOT Eigen3_FOUND)
  # The PyPI wheel keeps its headers under a prefix that find_package does not search.
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
      "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix'))"
    OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE)
  find_package(Eigen3 CONFIG REQUIRED HINTS "${eigen_prefix}")
endif()

if(MSVC OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set(BURSTKIT_SCALAR ON)
else()
  set(gnu_like ON)
  add_compile_options(-Wall -Wextra -fno-math-errno -ffp-contract=fast)
endif()
if(BURSTKIT_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize=vptr)
  add_compile_options(${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()
include_directories(cpp)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
list(FILTER sources EXCLUDE REGEX "/cpp/(bindings/|simd/loops/[^/]*$)")
add_library(kernels OBJECT ${sources})
target_link_libraries(kernels PUBLIC Eigen3::Eigen Threads::Threads)
# Reading these takes most kernels longer than compiling their own code.
target_precompile_headers(kernels PRIVATE <Eigen/Core> <algorithm> <array> <chrono> <cmath>
  <numeric> <optional> <stdexcept> <string> <vector>)
set_property(SOURCE cpp/simd/build.cpp PROPERTY COMPILE_DEFINITIONS
  BURSTKIT_VERSION="${SKBUILD_PROJECT_VERSION}"
  BURSTKIT_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}"
  $<$<BOOL:${BURSTKIT_SCALAR}>:BURSTKIT_SCALAR>)

file(GLOB_RECURSE bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
if(NOT BURSTKIT_TESTING)
  list(FILTER bindings EXCLUDE REGEX "/cpp/bindings/testing/")
endif()
pybind11_add_module(_core ${bindings})
target_link_libraries(_core PRIVATE kernels)
if(BURSTKIT_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # The same checks as calls, in code that is seldom hot, compile sooner.
  target_compile_options(_core PRIVATE -Og --param=asan-instrumentation-with-call-threshold=0)
endif()

# Most of a binding file's compile time is pybind11's own, so they share units. module.cpp stands
# alone, since it is all that changes when the test bindings are added to a finished build.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(file IN LISTS bindings)
  if(file MATCHES "/cpp/bindings/testing/")
    set_property(SOURCE ${file} PROPERTY UNITY_GROUP testing)
  elseif(file MATCHES "/cpp/bindings/module\\.cpp$")
    set_property(SOURCE ${file} PROPERTY COMPILE_DEFINITIONS
      $<$<BOOL:${BURSTKIT_TESTING}>:BURSTKIT_TESTING>)
  elseif(file MATCHES "/cpp/bindings/(deltaspot|explain|monitor|numeric|simd|spikem|spikem_forecast|spans)\\.cpp$")
    set_property(SOURCE ${file} PROPERTY UNITY_GROUP fits)
  else()
    set_property(SOURCE ${file} PROPERTY UNITY_GROUP events)
  endif()
endforeach()

set(instruction_sets baseline)
set(processor "${CMAKE_SYSTEM_PROCESSOR}")
if(CMAKE_OSX_ARCHITECTURES)
  set(processor "${CMAKE_OSX_ARCHITECTURES}")
endif()
if(gnu_like AND processor MATCHES "^(x86_64|AMD64|amd64)$")
  list(APPEND instruction_sets avx2 avx512)
  set(flags_avx2 -mavx2 -mfma)
  set(flags_avx512 -mavx512f -mfma)
  target_compile_definitions(kernels PUBLIC BURSTKIT_X86_DISPATCH)
endif()

file(GLOB loops CONFIGURE_DEPENDS cpp/simd/loops/*.cpp)
foreach(isa IN LISTS instruction_sets)
  add_library(loops_${isa} OBJECT ${loops})
  target_compile_definitions(loops_${isa} PRIVATE BURSTKIT_ISA=${isa})
  # Only the baseline is ever built by a compiler without vector extensions.
  if(BURSTKIT_SCALAR AND isa STREQUAL "baseline")
    target_compile_definitions(loops_${isa} PRIVATE BURSTKIT_SCALAR)
  endif()
  target_compile_options(loops_${isa} PRIVATE ${flags_${isa}})
  target_link_libraries(_core PRIVATE loops_${isa})
endforeach()

install(TARGETS _core DESTINATION burstkit)
