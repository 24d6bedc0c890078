// Who updates next, and to which opinion.
//
// An update takes a draw for its wait and one for its node. It then copies a random neighbour with
// probability equal to its value, at two draws a try, and scans them all after a run of rejections.
// It is *plain* if its first try succeeds and its node already had an opinion.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "numeric/large_vector.hpp"
#include "numeric/prefetch.hpp"
#include "voter/audience.hpp"
#include "voter/draws.hpp"
#include "voter/simulate.hpp"

namespace burstkit::voter {

// The values in force, by opinion plus 1. Being neutral has none.
struct Regime {
  explicit Regime(Values by_opinion) : values(std::move(by_opinion)) {
    values.insert(values.begin(), 0);
    for (const double value : values) thresholds.push_back(threshold_of(value));
  }

  Values values;
  std::vector<std::uint64_t> thresholds;
};

constexpr int kLargestBatch = 256;  // updates whose times are worked out together

// Where `count` updates are written.
struct Batch {
  int count;
  std::int64_t* nodes;
  Opinion* opinions;
  Draw* waits;
  double* mean_waits;  // one over the size of the audience
};

// The narrower the type that is `Held`, the more nodes' opinions fit in the cache.
template <class Held>
class Chooser {
 public:
  Chooser(const graph::Graph& graph, const Updates& sources, Audience& audience, std::uint64_t seed,
          Cancel& cancel)
      : audience_(audience),
        cancel_(cancel),
        is_large_(graph.n_edges() > kCachedEdges),
        held_(large_vector<Held>(graph.n_nodes(), kNeutral)),
        draws_(seed) {
    for (std::size_t i = 0; i < sources.nodes.size(); ++i) {
      held_[sources.nodes[i]] = static_cast<Held>(sources.opinions[i]);
    }
  }

  [[nodiscard]] Draw next_wait() const { return *draws_.next(); }

  void choose(const Batch& batch, const Regime& regime) {
    // Memory is asked for at the places in the stream where updates may start. If the last batch
    // was steady, that is after plain updates alone, and they keep looking ahead as they go.
    // Otherwise it is after any try. The more often such guesses are spoiled, the fewer are made at
    // once.
    const bool is_steady = is_large_ && n_irregular_ <= kFewIrregular;
    const int stride = is_steady ? kPlainDraws : kDrawsPerTry;
    const int guesses = is_steady ? kRowLead / kPlainDraws
                                  : std::clamp(kLargestBatch / (n_shifted_ + 1), 1, kMostGuesses);
    n_irregular_ = n_shifted_ = 0;

    std::fill_n(batch.mean_waits, batch.count, 1.0 / audience_.size());
    for (int done = 0; done < batch.count;) {
      int sight = draws_.left() - (is_steady ? kListenerLead : 0);
      if (is_large_ && scouted_ <= draws_.n_used()) scout(guesses, stride);
      if (is_large_ && !is_steady) {
        sight = std::min(sight, static_cast<int>(scouted_ - draws_.n_used()) + kPlainDraws - 1);
      }
      const int stop = std::min(batch.count, done + sight / kPlainDraws);
      done = is_steady ? make_plain<true>(batch, done, stop, regime)
                       : make_plain<false>(batch, done, stop, regime);
      if (done == stop) continue;

      const std::int64_t start = draws_.n_used();
      const bool has_grown = make_any(batch, done++, regime);
      const auto used = static_cast<int>(draws_.n_used() - start);
      const bool is_shifted = has_grown || used % kDrawsPerTry != 0;
      if (is_shifted || (is_steady && used % kPlainDraws != 0)) scouted_ = 0;
      ++n_irregular_;
      n_shifted_ += static_cast<int>(is_shifted);
    }
  }

 private:
  static constexpr int kDrawsPerTry = 2;
  static constexpr int kPlainDraws = 4;
  // How many draws ahead memory is asked for while nearly all updates are plain. More hides more
  // latency, but wastes more after an update that is not.
  static constexpr int kListenerLead = 240;
  static constexpr int kRowLead = 120;
  static_assert(kListenerLead + kPlainDraws <= Draws::kView);
  // Up to this many edges the graph stays in the cache, so scouting costs more than it saves.
  static constexpr std::int64_t kCachedEdges = 400'000;
  // Up to this many updates in a batch that are not plain, it pays to guess that all are.
  static constexpr int kFewIrregular = 12;
  static constexpr int kMostGuesses = 64;  // more overlaps more cache misses, but wastes more

  // The last choice is the node itself.
  static const Node* neighbour(const Listener& listener, std::uint64_t pick) {
    return pick + 1 == listener.n_choices ? &listener.node : listener.parents + pick;
  }

  // An update waits for one cache miss after another, unless its memory was asked for earlier.
  void scout(int guesses, std::ptrdiff_t stride) {
    const Listener* listeners = audience_.listeners();
    const auto size = static_cast<std::uint32_t>(audience_.size());
    const Draw* next = draws_.next();
    const auto count =
        std::min<std::ptrdiff_t>(guesses, (draws_.left() - kPlainDraws) / stride + 1);
    std::array<const Listener*, kMostGuesses> who;
    for (std::ptrdiff_t i = 0; i < count; ++i) {
      prefetch(who[i] = listeners + Rough(next[i * stride + 1], size).below());
    }
    for (std::ptrdiff_t i = 0; i < count; ++i) {
      const Rough pick(next[i * stride + 2], who[i]->n_choices);
      prefetch(neighbour(*who[i], pick.below()));
    }
    scouted_ = draws_.n_used() + count * stride;
  }

  // Makes updates from `done` until `stop`, or until one may not be plain, and returns where it
  // ended. With nothing else to handle, its variables all stay in registers.
  template <bool kLooksAhead>
  int make_plain(const Batch& batch, std::ptrdiff_t done, std::ptrdiff_t stop,
                 const Regime& regime) {
    const Listener* listeners = audience_.listeners();
    const auto size = static_cast<std::uint32_t>(audience_.size());
    const auto n_nodes = static_cast<std::uint32_t>(held_.size());
    const std::uint64_t* thresholds = regime.thresholds.data() - kNeutral;
    const Batch out = batch;
    Held* held = held_.data();
    const Draw* next = draws_.next();
    for (; done < stop; ++done, next += kPlainDraws) {
      if constexpr (kLooksAhead) {
        prefetch(listeners + Rough(next[kListenerLead + 1], size).below());
        const Listener& later = listeners[Rough(next[kRowLead + 1], size).below()];
        prefetch(later.parents + Rough(next[kRowLead + 2], later.n_choices).below());
      }
      const Rough place(next[1], size);
      if (!place.is_sure(n_nodes)) break;
      const Listener& listener = listeners[place.below()];
      const Rough pick(next[2], listener.n_choices);
      if (!pick.is_sure(n_nodes)) break;
      const Held opinion = held[*neighbour(listener, pick.below())];
      const Node node = listener.node;
      if (!is_under(next[3], thresholds[opinion]) || held[node] == kNeutral) break;
      held[node] = opinion;
      out.nodes[done] = node;
      out.opinions[done] = +opinion;  // a number, not a character
      out.waits[done] = next[0];
    }
    draws_.skip(next - draws_.next());
    if constexpr (kLooksAhead) scouted_ = draws_.n_used() + kRowLead;
    return static_cast<int>(done);
  }

  // Returns whether the audience grew.
  bool make_any(const Batch& batch, int at, const Regime& regime) {
    batch.waits[at] = draws_.next()[0];
    const Listener& listener = audience_.listeners()[below(draws_.next()[1], audience_.size())];
    draws_.skip(2);
    const Node node = listener.node;
    const Held opinion = adopted(listener, regime);
    const bool has_grown = held_[node] == kNeutral && audience_.add_holder(node);
    if (has_grown) {
      std::fill(batch.mean_waits + at + 1, batch.mean_waits + batch.count, 1.0 / audience_.size());
    }
    held_[node] = opinion;
    batch.nodes[at] = node;
    batch.opinions[at] = +opinion;
    return has_grown;
  }

  Held adopted(const Listener& listener, const Regime& regime) {
    for (std::uint32_t tries = 2 + (listener.n_choices - 1) / 4; tries > 0; --tries) {
      const Draw* next = draws_.next();
      const Held opinion = held_[*neighbour(listener, below(next[0], listener.n_choices))];
      if (is_under(next[1], regime.thresholds[opinion - kNeutral])) {
        draws_.skip(kDrawsPerTry);
        return opinion;
      }
      draws_.skip(opinion == kNeutral ? 1 : kDrawsPerTry);  // refusing no opinion takes no draw
    }
    const double draw = Random::uniform_of(*draws_.next());
    draws_.skip(1);
    return scan(listener, regime.values.data() - kNeutral, draw);
  }

  // A draw from the model's distribution, at a cost that grows with the degree.
  Held scan(const Listener& listener, const double* values, double draw) {
    cancel_.poll(listener.n_choices);
    const graph::Neighbours parents{listener.parents, listener.parents + listener.n_choices - 1};
    Held chosen = held_[listener.node];
    double total = values[chosen];
    for (const Node parent : parents) total += values[held_[parent]];
    double left = draw * total - values[chosen];
    for (const Node parent : parents) {
      if (left < 0) break;
      if (held_[parent] == kNeutral) continue;
      chosen = held_[parent];
      left -= values[chosen];
    }
    return chosen;
  }

  Audience& audience_;
  Cancel& cancel_;
  bool is_large_;
  std::vector<Held> held_;
  Draws draws_;
  std::int64_t scouted_ = 0;  // up to this place in the stream
  // In the last batch: the updates that were not plain, and those that spoiled guesses of any kind.
  int n_irregular_ = 0;
  int n_shifted_ = 0;
};

}  // namespace burstkit::voter
