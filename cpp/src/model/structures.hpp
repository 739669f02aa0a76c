// The structure of each kind of model.
#pragma once

#include "model/form.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

std::shared_ptr<const Structure> make_structure(const Graph& graph);
std::shared_ptr<const Structure> make_structure(const Grid& grid);
std::shared_ptr<const Structure> make_structure(const Markov& chain);
std::shared_ptr<FormStructure> make_structure(Gram gram, Index parameters);
std::shared_ptr<const Structure> make_structure(const Elements& elements, Index parameters);
std::shared_ptr<const Structure> make_structure(Custom custom, Index parameters);

}  // namespace opshift::detail
