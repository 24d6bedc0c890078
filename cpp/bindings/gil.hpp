// Running a kernel without the GIL, in a way that Ctrl-C can stop.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>
#include <utility>

#include "numeric/cancel.hpp"
#include "numeric/turns.hpp"

namespace burstkit::bindings {

namespace py = pybind11;

// Runs `call`, which may wait for the GIL and throws nothing. Once Python is exiting, it ends a
// daemon thread that waits by unwinding its stack, which would run destructors without the GIL and
// abort. So the thread sleeps here until the process ends, as it does by itself from Python 3.14.
template <class Call>
void or_sleep_at_exit(Call&& call) {
  try {
    call();
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

// This thread's state while it has released the GIL, and null while it holds it.
inline thread_local PyThreadState* released_state = nullptr;

inline thread_local Worker this_worker;

inline void release_gil() {
  released_state = PyEval_SaveThread();
  this_worker.leave_python();
}

inline void take_gil() {
  this_worker.enter_python();
  or_sleep_at_exit([] { PyEval_RestoreThread(std::exchange(released_state, nullptr)); });
}

// Sets Python's error if so. It holds no C++ objects, since Python code may give up the GIL.
inline bool must_stop() {
  if (PyErr_CheckSignals() != 0) return true;
  PyObject* threads = PyImport_ImportModule("burstkit._base.threads");
  if (threads == nullptr) return true;
  PyObject* result = PyObject_CallMethod(threads, "check_cancelled", nullptr);
  const bool raised = result == nullptr;
  Py_DecRef(result);
  Py_DecRef(threads);
  return raised;
}

// Raises KeyboardInterrupt on the main thread, or unwinds a worker of an abandoned batch.
// When it throws, the GIL is held.
inline void check_interrupt() {
  const bool was_released = released_state != nullptr;
  if (was_released) take_gil();
  bool stop = false;
  or_sleep_at_exit([&] { stop = must_stop(); });
  if (stop) throw py::error_already_set();
  if (was_released) release_gil();
}

// Releases the GIL while it lives.
struct Released {
  Released() { release_gil(); }
  Released(const Released&) = delete;
  Released& operator=(const Released&) = delete;
  ~Released() {
    if (released_state != nullptr) take_gil();
  }
};

// Runs kernel(Cancel&) with the GIL released.
template <class Kernel>
auto without_gil(Kernel&& kernel) {
  const Released released;
  Cancel cancel(check_interrupt);
  return kernel(cancel);
}

}  // namespace burstkit::bindings
