// Chooses among the copies of the vector loops, one per instruction set.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "numeric/cancel.hpp"
#include "simd/table.hpp"

namespace burstkit::simd {

enum class Isa : std::uint8_t { kBaseline, kAvx2, kAvx512 };

// The sets that this build and this processor both have, slowest first.
std::vector<std::string> available_names();
std::string active_name();
Isa active();
// Throws InputError for a set that is unknown or not available.
void activate(const std::string& name);

inline Poll poll_of(Cancel& cancel) {
  return {[](void* self, long long work) { static_cast<Cancel*>(self)->poll(work); }, &cancel};
}

}  // namespace burstkit::simd

// The table of loops called `name`, for the active instruction set.
#ifdef BURSTKIT_X86_DISPATCH
#define BURSTKIT_ACTIVE_LOOPS(name)                                                              \
  (::burstkit::simd::active() == ::burstkit::simd::Isa::kAvx512 ? ::burstkit::simd::avx512::name \
   : ::burstkit::simd::active() == ::burstkit::simd::Isa::kAvx2                                  \
       ? ::burstkit::simd::avx2::name                                                            \
       : ::burstkit::simd::baseline::name)
#else
#define BURSTKIT_ACTIVE_LOOPS(name) (::burstkit::simd::baseline::name)
#endif
