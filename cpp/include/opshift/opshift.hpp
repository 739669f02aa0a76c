// The whole interface.
#pragma once

#include "opshift/adjacency.hpp"
#include "opshift/batch.hpp"
#include "opshift/eigen.hpp"
#include "opshift/eigenvalues.hpp"
#include "opshift/elasticity.hpp"
#include "opshift/elements.hpp"
#include "opshift/error.hpp"
#include "opshift/estimate.hpp"
#include "opshift/influence.hpp"
#include "opshift/printing.hpp"
#include "opshift/repeats.hpp"
#include "opshift/shift.hpp"
#include "opshift/transfer.hpp"
