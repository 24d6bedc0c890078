#include "numeric/turns.hpp"

#include <chrono>

namespace burstkit {
namespace {

using Clock = std::chrono::steady_clock;

// A longer turn is probably spent in numpy on large arrays, which can run beside another.
constexpr std::chrono::microseconds kPatience{150};

}  // namespace

double seconds_now() {
  return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
}

void Worker::enter_python() {
  if (!turns) return;
  in_kernels += seconds_now() - left_python;
  const std::lock_guard first(turns->line);
  const auto deadline = Clock::now() + kPatience;
  while (turns->holders > 0 && Clock::now() < deadline) continue;
  ++turns->holders;
}

void Worker::leave_python() {
  if (!turns) return;
  --turns->holders;
  left_python = seconds_now();
}

}  // namespace burstkit
