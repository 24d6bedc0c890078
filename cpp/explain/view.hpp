// A stretch of the scene, filtered, against which one more event can be weighed exactly.
// All ticks are those of the whole series.
#pragma once

#include "explain/scene.hpp"

namespace burstkit::explain {

// For an effect of one fixed shape: e'Q z and e'Q e.
struct Fit {
  double score = 0, information = 0;

  [[nodiscard]] double size() const { return information > 0 ? score / information : 0; }
  [[nodiscard]] double gain() const { return score * size() / 2; }
};

class View {
 public:
  explicit View(const Scene& scene) : scene(scene) {}

  // Filters what the scene's events leave of these ticks.
  void look(const Range& ticks);

  // The place of a tick in the smoother's arrays.
  [[nodiscard]] int at(int t) const { return t - range.first; }

  // What the events, the cycles and the drift leave of z.
  [[nodiscard]] const Values& rest() const { return rest_; }

  [[nodiscard]] Fit blip(int t) const {
    return {smoother.scores[at(t)], smoother.blip_information[at(t)]};
  }
  [[nodiscard]] Fit step(int t) const {
    return {smoother.step_scores[at(t)], smoother.information[at(t)].level};
  }
  // The effect is `profile` on its ticks, which lie within the view, and `after` on all later ones.
  [[nodiscard]] Fit fit(const Profile& profile, double after) const;

  // The most that any one of these ticks would gain as an outlier in the direction `sign`.
  [[nodiscard]] double lone_gain(const Range& ticks, int sign) const;
  // What the event gains if the counts are negative binomial, as a limit: a few counts among zeros
  // are far less surprising than their logarithms say. Infinite where counts are large.
  [[nodiscard]] double counting_gain(const Event& event) const;

  const Scene& scene;
  Range range;
  Range present;  // from the first tick of it that is not missing to the last
  background::Smoother smoother;

 private:
  Values rest_, white_;
};

}  // namespace burstkit::explain
