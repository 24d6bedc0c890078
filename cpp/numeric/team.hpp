// Runs a kernel on several threads, all of which stop when one throws or the caller is interrupted.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <future>
#include <limits>
#include <system_error>
#include <vector>

#include "numeric/cancel.hpp"

namespace burstkit {

// Calls work(member, Cancel&) for members 0 .. size - 1, with member 0 on this thread. The system
// may grant fewer threads, so members must take their tasks from a shared counter.
template <class Work>
void as_team(int size, Cancel& cancel, const Work& work) {
  struct Stopped : std::exception {};
  static thread_local const std::atomic<bool>* told_to_stop = nullptr;
  constexpr std::chrono::milliseconds kWait(10);  // between looks for Ctrl-C
  std::atomic<bool> stop = false;
  const auto help = [&](int member) {
    told_to_stop = &stop;
    Cancel own([] {
      if (*told_to_stop) throw Stopped{};
    });
    work(member, own);
  };
  std::vector<std::future<void>> others;  // each waits for its thread when destroyed
  try {
    for (int member = 1; member < size; ++member) {
      try {
        others.push_back(std::async(std::launch::async, help, member));
      } catch (const std::system_error&) {
        break;
      }
    }
    work(0, cancel);
    for (std::future<void>& other : others) {
      while (other.wait_for(kWait) != std::future_status::ready) {
        cancel.poll(std::numeric_limits<std::int32_t>::max());
      }
      other.get();
    }
  } catch (...) {
    stop = true;
    throw;
  }
}

}  // namespace burstkit
