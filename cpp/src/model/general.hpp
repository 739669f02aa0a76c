// The structures that are not graphs or grids.
#pragma once

#include "model/structure.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

std::shared_ptr<Structure> make_structure(Gram gram, Index parameters);
std::shared_ptr<const Structure> make_structure(const Elements& elements, Index parameters);
std::shared_ptr<const Structure> make_structure(Custom custom, Index parameters);

}  // namespace opshift::detail
