// A gain can be earned the wrong way. Where the level wanders freely it vouches only for an event's
// edges, so the fall of one spike and the rise of the next would pass for a dip. And two events of
// opposite signs can cancel. These tests ask that an event shows in the counts themselves.
#pragma once

#include "explain/view.hpp"

namespace burstkit::explain {

// The event is not part of the view's scene.
bool is_plausible(const View& view, const Event& event);

}  // namespace burstkit::explain
