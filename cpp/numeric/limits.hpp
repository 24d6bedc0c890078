#pragma once

namespace burstkit {

constexpr int kMaxTicks = 10'000'000;  // in one series; MAX_TICKS in _inputs.py

}  // namespace burstkit
