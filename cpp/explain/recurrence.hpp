// Finds events that return at a steady spacing more often than chance would have them.
#pragma once

#include <vector>

namespace burstkit::explain {

struct Mark {
  int tick;
  double strength;
};

struct Spacing {
  double ticks;
  double tolerance;  // by how many ticks an event may miss its turn
};

struct Chain {
  Spacing spacing;
  double anchor;             // the turns are at anchor + k * spacing.ticks
  std::vector<int> members;  // positions among the marks
};

// No mark is in two chains. With `find_spacings`, the distances between strong marks are tried too.
std::vector<Chain> find_chains(const std::vector<Mark>& marks, int n, std::vector<Spacing> spacings,
                               bool find_spacings);

}  // namespace burstkit::explain
