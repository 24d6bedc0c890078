// A scene in counts: the background, and a layer on it for each thing that happened. One layer may
// join several fitted events, since a real spike need not have one of our shapes. Counts are in
// units of the offset.
#pragma once

#include "explain/scene.hpp"

namespace burstkit::explain {

enum class Kind : std::uint8_t { kSpike, kDip, kStep };

struct Part {
  Kind kind = Kind::kSpike;
  Profile extra;   // counts above the background
  Profile smooth;  // the same without cycles
  int top = 0;     // where that is largest
  bool is_box = false;
  bool is_joined = false;
  double gain = 0;
  double variance = 0;  // of a spike's total
  std::vector<PeakShape> shapes;
};

struct Curves {
  Values background, level, fitted;  // the level has no cycles
};

// A wider ramp is the level moving, and no step.
bool is_step(const Jump& jump);

class Layers {
 public:
  // If `is_from_nothing`, the counts were 0 before the first tick.
  Layers(const Scene& scene, bool is_from_nothing, double sensitivity);

  // The ticks around its top at which a part shows.
  [[nodiscard]] Range visible(const Part& part) const;

  const Scene& scene;
  const Background& background;
  bool is_from_nothing;
  int n;
  Curves curves;
  Values usual;    // 1 + the level
  Values raised;   // that and the spikes, without cycles
  Values claimed;  // the sum of the parts' sizes
  std::vector<Part> parts;
  std::vector<Range> waves;

 private:
  // In layers.cpp.
  void fit_level();
  [[nodiscard]] Part part_of(const Event& event) const;
  void take_waves(double sensitivity);
  void lay_out();

  // In joins.cpp.
  void share_waves(std::size_t first_wave);
  [[nodiscard]] bool are_one(const Part& earlier, const Part& later) const;
  void join_parts();
  void cancel_opposites();
  [[nodiscard]] double joint_gain(const Part& part) const;
};

}  // namespace burstkit::explain
