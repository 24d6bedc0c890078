#pragma once

#include <stdexcept>

namespace burstkit {

// Reaches Python as burstkit.InputError.
struct InputError : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

inline void require(bool holds, const char* message) {
  if (!holds) throw InputError(message);
}

}  // namespace burstkit
