// The ways in which an ensemble's samples may differ from the real measurement. Laws and priors
// state these, so that whoever turns samples into an interval needs to know neither.
#pragma once

namespace opshift::detail {

struct Doubt {
  // The share by which the samples may misjudge a bias, beyond what is usual.
  double bias = 0;
  // The share of the noise's variance that moves many parameters together. Denoising cannot remove
  // that part, though it seems to in the samples.
  double shared = 0;
  double level = 0;        // the relative error of the noise's standard deviation
  bool ceiling = false;    // the noise may be anything from none up to the samples' own
  bool one_truth = false;  // every sample starts from the same guess at the truth
};

}  // namespace opshift::detail
