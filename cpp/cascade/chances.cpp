#include "cascade/chances.hpp"

#include <cmath>
#include <cstddef>

#include "numeric/errors.hpp"

namespace burstkit::cascade {
namespace {

using graph::Node;

constexpr double kLikely = 0.5;  // above this chance, one draw is cheaper than the link's hits

std::vector<double> inverse_degrees(const graph::Rows& rows, Cancel& cancel) {
  std::vector<std::int32_t> degrees(rows.size());
  for (const Node child : rows.nodes) {
    ++degrees[child];
    cancel.poll(1);
  }
  std::vector<double> chances;
  chances.reserve(rows.nodes.size());
  for (const Node child : rows.nodes) {
    chances.push_back(1.0 / degrees[child]);
    cancel.poll(1);
  }
  return chances;
}

// Tops up each slot whose share is below the mean from one whose share is above it.
struct AliasBuilder {
  std::vector<double> shares;
  std::vector<std::size_t> poor, rich;

  void fill(LinkChances::Slot* slots, double total) {
    poor.clear();
    rich.clear();
    for (std::size_t i = 0; i < shares.size(); ++i) {
      shares[i] = shares[i] / total * static_cast<double>(shares.size());
      (shares[i] < 1 ? poor : rich).push_back(i);
    }
    while (!poor.empty() && !rich.empty()) {
      const std::size_t taker = poor.back();
      const std::size_t giver = rich.back();
      poor.pop_back();
      slots[taker].keep = static_cast<float>(shares[taker]);
      slots[taker].other = slots[giver].own;
      shares[giver] -= 1 - shares[taker];
      if (shares[giver] < 1) {
        rich.pop_back();
        poor.push_back(giver);
      }
    }
  }
};

void fill_tail(LinkChances::Row& row) {
  double exactly = std::exp(-row.intensity);
  double more = -std::expm1(-row.intensity);
  for (int k = 0; k < LinkChances::kFewHits; ++k) {
    row.more_than[k] = static_cast<float>(more);
    exactly *= row.intensity / (k + 1);
    more -= exactly;
  }
}

}  // namespace

LinkChances::LinkChances(const graph::Graph& graph, From from, Cancel& cancel) : graph_(&graph) {
  const graph::Rows& links = graph.children();
  if (from == From::kDegree) by_degree_ = inverse_degrees(links, cancel);
  const std::vector<double>& chances = from == From::kDegree ? by_degree_ : links.weights;
  require(chances.size() == links.nodes.size(), "the graph has no weights");
  chances_ = chances.data();
  slots_.reserve(chances.size());  // so that rows may point into it
  rows_.reserve(links.size());
  AliasBuilder alias;
  for (Node v = 0; v < links.size(); ++v) {
    Row row{slots_.data() + slots_.size(), 0, 0, 0, {}};
    for (std::int64_t e = links.offsets[v]; e < links.offsets[v + 1]; ++e) {
      require(chances[e] <= 1, "a weight is above 1, so is no probability");
      if (chances[e] <= kLikely) continue;
      slots_.push_back({static_cast<float>(chances[e]), links.nodes[e], links.nodes[e]});
      ++row.n_likely;
    }
    Slot* others = slots_.data() + slots_.size();
    alias.shares.clear();
    for (std::int64_t e = links.offsets[v]; e < links.offsets[v + 1]; ++e) {
      if (chances[e] > kLikely || chances[e] == 0) continue;
      slots_.push_back({1, links.nodes[e], links.nodes[e]});
      alias.shares.push_back(-std::log1p(-chances[e]));
      row.intensity += alias.shares.back();
      ++row.n_others;
    }
    alias.fill(others, row.intensity);
    fill_tail(row);
    rows_.push_back(row);
    cancel.poll(1 + links[v].size());
  }
}

}  // namespace burstkit::cascade
