// The refusal of a search that could not finish, with the arguments that would shrink it.
#pragma once

#include <initializer_list>
#include <vector>

#include "numeric/errors.hpp"

namespace burstkit::bursts {

// Words, and then the name of an argument, which the command line shows as a flag.
struct Cure {
  const char* words;
  const char* option;
};

struct TooLarge : InputError {
  TooLarge(const char* cause, std::initializer_list<Cure> listed)
      : InputError(cause), cures(listed) {}

  std::vector<Cure> cures;
};

inline void require_small(bool holds, const char* cause, std::initializer_list<Cure> cures) {
  if (!holds) throw TooLarge(cause, cures);
}

}  // namespace burstkit::bursts
