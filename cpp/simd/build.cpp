#include "simd/build.hpp"

namespace burstkit::build {

const char* version() { return BURSTKIT_VERSION; }

const char* compiler() {
#ifdef BURSTKIT_SCALAR
  return BURSTKIT_COMPILER ", scalar loops";
#else
  return BURSTKIT_COMPILER;
#endif
}

}  // namespace burstkit::build
