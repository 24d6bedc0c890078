// Finds patterns again among those seen lately, so that equal contests share one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "voter/patterns.hpp"

namespace burstkit::voter {

struct Contest {
  std::int32_t slot;
  std::int32_t pattern;
  Opinion held;  // by the node beforehand
};

class Recent {
 public:
  explicit Recent(Patterns& patterns);

  // Sets the pattern of contests[i] to that of words[i]. New ones are added to the patterns.
  void identify(const std::uint64_t* words, Contest* contests, std::size_t count);
  std::int32_t identify(Pattern listed);

 private:
  struct Cell {
    std::uint64_t key;  // a pattern's word, or its hash if it is listed; 0 if vacant
    std::int32_t id;
  };

  template <class Matches, class Seen>
  std::int32_t id_of(std::uint64_t key, Matches matches, Seen seen);
  void thin_out();

  Patterns& patterns_;
  std::vector<Cell> cells_;  // open addressing
  int shift_;                // that turns a hash into a cell
  std::size_t n_filled_ = 0;
  std::size_t n_sought_ = 0;   // since the cells were last emptied
  std::size_t n_resting_ = 0;  // patterns still to be added unsought
};

}  // namespace burstkit::voter
