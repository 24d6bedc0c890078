// How this copy was built. Only build.cpp sees those settings, so changing them recompiles little.
#pragma once

namespace burstkit::build {

const char* version();
const char* compiler();

}  // namespace burstkit::build
