#pragma once

#include <chrono>
#include <cstdint>

namespace burstkit {

// Lets a long kernel be interrupted. Kernels report work as they go, and about every 50 ms the
// owner's `check` runs and may throw.
class Cancel {
 public:
  using Check = void (*)();

  explicit Cancel(Check check = nullptr) : check_(check), last_check_(Clock::now()) {}

  // `work` is a rough count of inner-loop steps since the last call. It spares most calls the
  // clock.
  void poll(std::int64_t work) {
    pending_ += work;
    if (pending_ < kWorkPerClockRead || check_ == nullptr) return;
    pending_ = 0;
    if (Clock::now() - last_check_ < std::chrono::milliseconds(50)) return;
    check_();
    last_check_ = Clock::now();
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::int64_t kWorkPerClockRead = 50'000;

  Check check_;
  Clock::time_point last_check_;
  std::int64_t pending_ = 0;
};

}  // namespace burstkit
