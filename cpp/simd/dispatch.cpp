#include "simd/dispatch.hpp"

#include <atomic>

#include "numeric/errors.hpp"

namespace burstkit::simd {
namespace {

std::atomic<Isa>& chosen() {
  static std::atomic<Isa> isa{static_cast<Isa>(available_names().size() - 1)};
  return isa;
}

}  // namespace

std::vector<std::string> available_names() {
  std::vector<std::string> names{"baseline"};
#ifdef BURSTKIT_X86_DISPATCH
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    names.emplace_back("avx2");
    if (__builtin_cpu_supports("avx512f")) names.emplace_back("avx512");
  }
#endif
  return names;
}

Isa active() { return chosen().load(std::memory_order_relaxed); }

std::string active_name() { return available_names()[static_cast<std::size_t>(active())]; }

void activate(const std::string& name) {
  const auto names = available_names();
  std::string choices;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] == name) {
      chosen().store(static_cast<Isa>(i));
      return;
    }
    choices += (i == 0 ? "" : ", ") + names[i];
  }
  throw InputError("the instruction set '" + name +
                   "' is not available here; unset BURSTKIT_SIMD or set it to one of: " + choices);
}

}  // namespace burstkit::simd
