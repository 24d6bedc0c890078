#include "spikem/graph.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <string>
#include <utility>

#include "graph/row_filler.hpp"
#include "numeric/denormals.hpp"
#include "numeric/errors.hpp"
#include "numeric/large_vector.hpp"
#include "numeric/ordering.hpp"
#include "simd/dispatch.hpp"
#include "simd/spikem_graph.hpp"
#include "spikem/simulate.hpp"

namespace burstkit::spikem {
namespace {

using graph::Node;
using graph::Rows;
using simd::kMostOutbreaks;
using simd::kRowPadding;
using simd::kTickBlock;

// Around here the exponentials become quicker than the exact lags.
constexpr int kLongestDirect = 200;
// The most lanes pay only while their working space, in doubles, stays in the cache.
constexpr std::int64_t kCached = 1'000'000;

// The part of the graph that news from the sources can reach. The rest stays at zero.
struct Reach {
  // By falling number of parents, which keeps hubs together in the cache and loops predictable.
  std::vector<Node> nodes;
  std::vector<Node> place;      // of each reached node of the graph, in `nodes`
  std::vector<Node> n_parents;  // of each node of the graph, among those reached
  std::int64_t n_edges = 0;

  Reach(const Rows& children, const std::vector<Node>& sources, Cancel& cancel)
      : place(large_vector<Node>(children.size(), -1)),
        n_parents(large_vector<Node>(children.size(), 0)) {
    const auto visit = [&](Node v) {
      if (place[v] < 0) nodes.push_back(v);
      place[v] = 0;
    };
    for (const Node source : sources) visit(source);
    for (std::size_t next = 0; next < nodes.size(); ++next) {
      children.prefetch(nodes.data() + next, nodes.data() + nodes.size());
      const auto row = children[nodes[next]];
      for (const Node child : row) {
        if (n_parents[child]++ == 0) visit(child);
      }
      n_edges += row.size();
      cancel.poll(row.size() + 1);
    }
  }

  // Orders `nodes`, and returns their parents by place.
  Rows renumber(const Rows& children, bool weighted, Cancel& cancel) {
    nodes = in_falling_order(nodes, n_parents);
    const auto n = static_cast<Node>(nodes.size());
    for (Node i = 0; i < n; ++i) place[nodes[i]] = i;
    std::vector<std::int64_t> sizes = large_vector<std::int64_t>(n + std::size_t{2}, 0);
    for (Node i = 0; i < n; ++i) sizes[i + 2] = n_parents[nodes[i]];
    graph::RowFiller filler(std::move(sizes), weighted, simd::kEdgesAhead);
    for (Node i = 0; i < n; ++i) {
      children.prefetch(nodes.data() + i, nodes.data() + n);
      const Node v = nodes[i];
      for (auto edge = children.offsets[v]; edge < children.offsets[v + 1]; ++edge) {
        filler.add(place[children.nodes[edge]], i, weighted ? children.weights[edge] : 1);
      }
      cancel.poll(children[v].size() + 1);
    }
    return filler.finish();
  }
};

struct Plan {
  Decay<double> decay;
  int lanes;
  int n_blocks;
  std::int64_t row;

  Plan(const GraphRequest& request, Method method, std::int64_t n_nodes, int n_lanes)
      : lanes(n_lanes),
        // An odd number of cache lines, so that rows do not compete for the same sets of the cache.
        row((((n_nodes * n_lanes + kRowPadding - 1) / kRowPadding) | 1) * kRowPadding) {
    exact_decay(request.exponent, request.n, method, decay);
    n_blocks = (decay.n_near + kTickBlock - 1) / kTickBlock;
    if (decay.n_far == 0) n_blocks = std::min(n_blocks, (request.n - 1) / kTickBlock);
  }

  [[nodiscard]] std::int64_t doubles() const {
    return row * (2 + kTickBlock * (n_blocks + 1) + decay.n_far) + simd::kReadAhead;
  }
};

std::string megabytes(double bytes) {
  return std::to_string(static_cast<long long>(std::min(std::ceil(bytes / 1e6), 1e18))) + " MB";
}

// The quickest plan that fits beside `other_bytes`.
Plan choose_plan(const GraphRequest& request, std::int64_t n_nodes, std::int64_t n_outbreaks,
                 double other_bytes) {
  std::vector<Method> methods{request.method};
  if (request.method == Method::kAuto) {
    methods = {Method::kFast};
    if (request.n <= kLongestDirect) methods.insert(methods.begin(), Method::kDirect);
  }
  double least = HUGE_VAL;
  for (const int lanes : {kMostOutbreaks, kMostOutbreaks / 2, 1}) {
    if (2 * n_outbreaks <= lanes) continue;
    for (const Method method : methods) {
      Plan plan(request, method, n_nodes, lanes);
      if (lanes == kMostOutbreaks && plan.doubles() > kCached) break;
      least = std::min(least, other_bytes + 8 * static_cast<double>(plan.doubles()));
      if (least <= request.max_memory) return plan;
    }
  }
  throw InputError("this simulation needs " + megabytes(least) + " of memory, over the limit of " +
                   megabytes(request.max_memory) + "; " +
                   (request.per_node ? "leave out per_node, " : "") +
                   (request.method == Method::kDirect ? "use method='auto', " : "") +
                   "ask for fewer ticks or sources, or raise max_memory");
}

void check(const graph::Graph& graph, const GraphRequest& request) {
  require(request.n >= 0 && request.n <= kMaxTicks, "n must be from 0 to 10,000,000");
  require(std::isfinite(request.beta) && request.beta >= 0, "beta must be finite and at least 0");
  require(request.exponent >= 0, "exponent must be at least 0");
  require(request.max_memory > 0 && request.max_memory <= 1e18,
          "max_memory must be above 0 and at most 1e18");
  require(!request.sources.empty(), "sources is empty; give at least one node");
  for (const Node source : request.sources) {
    require(source >= 0 && source < graph.n_nodes(), "a source is not a node of the graph");
  }
}

// Owns the working space of one pass over the ticks, which the passes take in turn.
class Simulation {
 public:
  Simulation(const Rows& parents, const Plan& plan, double beta)
      : space_(new double[plan.doubles() + kRowPadding]) {
    void* start = space_.get();
    std::size_t bytes = sizeof(double) * (plan.doubles() + kRowPadding);
    ask_for_huge_pages(start, bytes);
    state_.n_nodes = parents.size();
    state_.offsets = parents.offsets.data();
    state_.parents = parents.nodes.data();
    state_.weights = parents.weights.empty() ? nullptr : parents.weights.data();
    state_.beta = beta;
    state_.decay = plan.decay.view();
    state_.lanes = plan.lanes;
    state_.n_blocks = plan.n_blocks;
    state_.row = plan.row;
    state_.uninformed = static_cast<double*>(
        std::align(sizeof(double) * kRowPadding, sizeof(double) * plan.doubles(), start, bytes));
    state_.influence = state_.uninformed + plan.row;
    state_.recent = state_.influence + plan.row;
    state_.exponentials = state_.recent + kTickBlock * plan.row;
    state_.blocks = state_.exponentials + plan.decay.n_far * plan.row;
  }

  void reset(Cancel& cancel) {
    std::fill_n(state_.uninformed, state_.row, 1.0);
    for (double* row = state_.recent; row != state_.blocks; row += state_.row) {
      std::fill_n(row, state_.row, 0.0);
      cancel.poll(state_.row);
    }
    totals_.fill(0);
  }

  void inform(std::int64_t place, int lane) {
    const auto x = place * state_.lanes + lane;
    totals_[lane] += state_.uninformed[x];
    state_.uninformed[x] = 0;
    state_.recent[x] = 1;
  }

  void advance(int tick, Cancel& cancel) {
    loops_.advance(state_, tick, simd::poll_of(cancel), totals_.data());
    cancel.poll(state_.row + state_.offsets[state_.n_nodes] + tick / kTickBlock);
  }

  // Both are of the latest tick.
  [[nodiscard]] double total(int lane) const { return totals_[lane]; }
  void scatter(int tick, int lane, const std::vector<Node>& nodes, double* out) const {
    const double* informed = state_.recent + tick % kTickBlock * state_.row + lane;
    for (std::size_t i = 0; i < nodes.size(); ++i) out[nodes[i]] = informed[i * state_.lanes];
  }

 private:
  const simd::SpikemGraphLoops& loops_ = BURSTKIT_ACTIVE_LOOPS(kSpikemGraphLoops);
  std::unique_ptr<double[]> space_;
  simd::Outbreaks state_{};
  std::array<double, kMostOutbreaks> totals_{};
};

}  // namespace

std::vector<double> simulate_graph(const graph::Graph& graph, const GraphRequest& request,
                                   Cancel& cancel) {
  check(graph, request);
  if (request.n == 0) return {};
  const auto& sources = request.sources;
  const auto n_outbreaks = request.separately ? static_cast<std::int64_t>(sources.size()) : 1;
  const std::int64_t width = request.per_node ? graph.n_nodes() : 1;
  const bool weighted = request.weighted && !graph.children().weights.empty();

  Reach reach(graph.children(), sources, cancel);
  const auto n_reached = static_cast<std::int64_t>(reach.nodes.size());
  const auto graph_bytes =
      8LL * graph.n_nodes() + 12 * n_reached + (weighted ? 12 : 4) * reach.n_edges;
  const double result_bytes = 8.0 * request.n * static_cast<double>(n_outbreaks * width);
  const Plan plan =
      choose_plan(request, n_reached, n_outbreaks, result_bytes + static_cast<double>(graph_bytes));
  const Rows parents = reach.renumber(graph.children(), weighted, cancel);

  std::vector<double> result(n_outbreaks * request.n * width);
  Simulation simulation(parents, plan, request.beta);
  const FlushDenormals flush;
  for (std::int64_t first = 0; first < n_outbreaks; first += plan.lanes) {
    const auto lanes = static_cast<int>(std::min<std::int64_t>(plan.lanes, n_outbreaks - first));
    simulation.reset(cancel);
    if (request.separately) {
      for (int i = 0; i < lanes; ++i) simulation.inform(reach.place[sources[first + i]], i);
    } else {
      for (const Node source : sources) simulation.inform(reach.place[source], 0);
    }
    for (int tick = 0; tick < request.n; ++tick) {
      if (tick > 0) simulation.advance(tick, cancel);
      for (int lane = 0; lane < lanes; ++lane) {
        double* out = &result[((first + lane) * request.n + tick) * width];
        if (request.per_node) {
          simulation.scatter(tick, lane, reach.nodes, out);
        } else {
          *out = simulation.total(lane);
        }
      }
    }
  }
  return result;
}

}  // namespace burstkit::spikem
