// Large dense products, by a BLAS where there is one and by the vector kernels otherwise.
#pragma once

#include "linalg/kernels.hpp"

namespace opshift::detail {

using Dgemm = void (*)(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*,
                       double*, double*, int*);

// Null selects the vector kernels. The default is the BLAS that the build linked, if any.
void use_dgemm(Dgemm dgemm);

// The target's rows are `stride` apart, and the update's offsets and groups must ascend.
void subtract_product(const ProductUpdate& update, int stride, bool blas);
bool blas_is_safe();

}  // namespace opshift::detail
