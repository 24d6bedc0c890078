// Lets the workers of a batch take turns at running Python, without sleeping.
//
// A thread that finds the GIL taken sleeps, and waking it costs more than a quick kernel. Worse,
// numpy lets go of the GIL for a microsecond at a time, and each time it would change hands. So a
// worker that leaves a kernel first waits here, awake, until the one in Python has entered its own.
// A turn guards nothing: it is only advice, and no wait for one lasts.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>

namespace burstkit {

double seconds_now();  // on the steady clock

// What the workers of one batch share.
struct Turns {
  std::mutex line;  // all but the first in line sleep, so only one core idles
  std::atomic<int> holders = 0;
};

// One thread's part in them. Without turns it does nothing.
struct Worker {
  std::shared_ptr<Turns> turns;
  double left_python = 0;  // by `seconds_now`
  double in_kernels = 0;   // seconds

  void enter_python();
  void leave_python();
};

}  // namespace burstkit
