#include "explain/prices.hpp"

#include <algorithm>

#include "explain/plausible.hpp"

namespace burstkit::explain {
namespace {

// A spike pays ln n nats for its place and this for its shape, which leaves about one series of
// untidy noise in fifty with a false event. Other forms pay an extra, by how often they fit by
// chance.
constexpr double kBasePrice = 3.75;
constexpr double kDipExtra = 1.5;
constexpr double kSoftDipExtra = 3;
constexpr double kPlateauExtra = 5;
constexpr double kStepExtra = -1;
constexpr double kJumpExtra = 3;
// A spike that rises or falls more slowly than this resembles a step, and must beat it clearly.
constexpr double kWideTicks = 8;
constexpr double kWidthExtra = 3;    // for each factor of e
constexpr int kShortestPlateau = 3;  // in ticks; a shorter one is a spike
constexpr int kShortestPriced =
    200;  // a shorter series pays as this one, since its noise is unsure
constexpr double kExpectedPlaces = 8;  // an expected event pays for this many ticks

// An error counts towards the shoulder fully between the middle two of these sizes, and not beyond
// the outer two, where real events lie. Gaussian noise puts the given share of its errors there.
constexpr double kShoulder[] = {2.5, 3, 3.75, 4.75};
constexpr double kGaussianShoulder = 0.00645;
constexpr double kShoulderDeviations = 1.2;  // by which the count may be high by chance
constexpr double kDivisorPerExcess = 4;
constexpr double kLargestDivisor = 4;
// However heavy the tails, a twentyfold count is news. The doubt fades between these logarithms.
constexpr double kPlainSizes[] = {1.5, 3};
constexpr double kLeastUsual = 0.25;  // in offsets, for that factor

double extra_price(const Event& event) {
  if (event.form == Form::kStep) return kStepExtra;
  if (event.form == Form::kBox) return event.sign > 0 ? kPlateauExtra : kDipExtra;
  if (event.sign < 0) return kSoftDipExtra;
  const double width = std::max(event.shape.rise, event.shape.fall);
  return kWidthExtra * std::log(std::max(width / kWideTicks, 1.0));
}

// The logarithm of the factor by which an event changes the counts.
double size_of(const Background& background, const Event& event) {
  if (event.form != Form::kPeak) return std::abs(event.size + event.jump.size);
  if (event.sign < 0) return std::log1p(event.shape.height);
  const double usual = std::max(std::expm1(background.expected[event.tick]), 0.0);
  const double least = std::max(usual + background.quantum / 2, kLeastUsual);
  return std::log1p(event.shape.height * (1 + usual) / least);
}

}  // namespace

Prices::Prices(const Background& background, double sensitivity)
    : sensitivity(sensitivity), is_expected(background.errors.size()) {
  double present = 0;
  double shoulder = 0;
  for (const double error : background.errors) {
    if (std::isnan(error)) continue;
    ++present;
    if (const double size = std::abs(error); size > kShoulder[0] && size < kShoulder[3]) {
      shoulder += std::min({(size - kShoulder[0]) / (kShoulder[1] - kShoulder[0]),
                            (kShoulder[3] - size) / (kShoulder[3] - kShoulder[2]), 1.0});
    }
  }
  base = std::log(std::max<double>(present, kShortestPriced)) + kBasePrice;
  const double expected = std::max(kGaussianShoulder * present, 1.0);
  const double excess = (shoulder - kShoulderDeviations * std::sqrt(expected)) / expected - 1;
  lone_divisor = std::clamp(1 + kDivisorPerExcess * excess, 1.0, kLargestDivisor);
}

void Prices::appraise(const View& view, Event& event) const {
  if (!(event.gain > 0)) return;
  if (event.form == Form::kBox && event.sign > 0 && event.box.size() < kShortestPlateau) return;
  double price = base + extra_price(event);
  if (is_expected[event.tick]) price += kBasePrice - base + std::log(kExpectedPlaces);
  if (event.form == Form::kPeak && event.jump.ticks.size() > 0) price += base + kJumpExtra;
  price /= sensitivity;
  const Range core = event.form == Form::kBox ? event.box : around(event.tick, 1);
  const double lone = std::min(view.lone_gain(core, event.sign), event.gain);
  // Forms are compared by their gains, so a doubt that all of them share only decides on taking
  // one.
  event.margin = event.gain - price;
  if (event.margin <= 0) return;
  const double size = size_of(view.scene.background, event);
  const double doubt =
      std::clamp((kPlainSizes[1] - size) / (kPlainSizes[1] - kPlainSizes[0]), 0.0, 1.0);
  const double divisor = 1 + doubt * (lone_divisor - 1);
  double sure = event.gain - lone + lone / divisor;
  // Logarithms stretch the low side of noise that is symmetric in a higher power.
  if (const double depth = view.scene.background.power * size;
      event.sign < 0 && event.form != Form::kStep && depth > 0) {
    sure = std::min(sure, event.gain * square(std::expm1(-depth) / depth));
  }
  sure = std::min(sure, view.counting_gain(event));
  if (sure < price) event.margin = sure - price;
  if (!is_plausible(view, event)) event.margin = -HUGE_VAL;
}

}  // namespace burstkit::explain
