// A probability for each link, arranged so that a node's successes cost no more than their number.
//
// A link of chance p gets through if a Poisson process of intensity -ln(1 - p) hits it at least
// once. A node's links together are one such process, and each hit picks its link from an alias
// table (Vose, "A Linear Algorithm for Generating Random Numbers with a Given Distribution").
// Likely links would be hit again and again, so each of those gets one plain draw.
#pragma once

#include <cstdint>
#include <vector>

#include "graph/graph.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::cascade {

class LinkChances {
 public:
  enum class From : std::uint8_t { kWeights, kDegree };  // the latter is 1 / the target's in-degree

  // For a likely link, `keep` is its chance. Otherwise a hit goes to `own` with that chance.
  struct Slot {
    float keep;
    graph::Node own, other;
  };
  static constexpr int kFewHits = 4;  // more spare branches on busy rows, but slow the quiet ones
  // The likely links come first.
  struct Row {
    const Slot* slots;
    std::int32_t n_likely, n_others;
    double intensity;           // of the others together
    float more_than[kFewHits];  // [k]: the chance of more than k hits
  };

  // The graph must outlive this. Throws InputError if weights are wanted and absent, or above 1.
  LinkChances(const graph::Graph& graph, From from, Cancel& cancel);
  LinkChances(const LinkChances&) = delete;
  LinkChances& operator=(const LinkChances&) = delete;

  [[nodiscard]] bool belongs_to(const graph::Graph& graph) const { return &graph == graph_; }
  // By position among the graph's children.
  [[nodiscard]] double of(std::int64_t link) const { return chances_[link]; }
  [[nodiscard]] const Row& row(graph::Node node) const { return rows_[node]; }

 private:
  const graph::Graph* graph_;
  std::vector<double> by_degree_;
  const double* chances_;
  std::vector<Slot> slots_;
  std::vector<Row> rows_;
};

}  // namespace burstkit::cascade
