// The structure of finite elements, and whether their supports hold them.
#pragma once

#include "model/form.hpp"
#include "noise/mesh.hpp"

namespace opshift::detail {

// As `make_structure` for a Gram, into a structure that the caller has made.
void set_gram(Gram gram, Index parameters, FormStructure& structure);

class ElementStructure final : public FormStructure, public Mesh {
 public:
  ElementStructure(const Elements& elements, Index parameters);

  // Throws NotPositiveDefiniteError if the supports leave some part free to move as a rigid body.
  // It can tell only where there are `nodes`.
  void require_supports(Span parameters) const;
  // The same for any elements, from a factor that rounding let through.
  void require_regular(const Solver& factor, const Product& matrix, Span diagonal) const;

  // What to add to the news that the matrix is singular.
  static constexpr const char* kAdvice =
      ". The body, or a part of it, has too few supports, or elements without stiffness cut it "
      "off. Hold enough degrees of freedom in ground that no part can slide or turn";

 private:
  Lists nodes_of_;              // each element's entries in `nodes`
  std::vector<int> groups_;     // each element's parameter
  std::vector<char> definite_;  // of each element: every motion strains it
};

}  // namespace opshift::detail
