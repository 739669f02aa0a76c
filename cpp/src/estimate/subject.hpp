// What the samples are asked. For any parameters it gives a list of numbers, its *readings*, and
// each of those gets an interval. The entries of solutions come first, if there are any.
#pragma once

#include "estimate/scale.hpp"

namespace opshift::detail {

// Each reading's position on its scale, in each lane.
struct Positions {
  std::vector<Block> x;  // one for each load, if the entries are wanted
  std::vector<Lanes> numbers;
};

class Subject {
 public:
  // One thread's buffers.
  class Reader {
   public:
    virtual ~Reader() = default;
    virtual Block& parameters() = 0;
    virtual Block& spare() = 0;  // a block whose contents mean nothing between two reads
    // Sets `found` from the measured values in `parameters()`.
    virtual void read(SampleRange range, const double* dispersion) = 0;
    virtual void release() {}  // frees what is not `found`, until the next read

    Positions found;
    double steps = 0;  // of the last read's iterations
    Lanes factorised;  // 1 where that read needed a factor of the sample's own
  };

  virtual ~Subject() = default;
  // Null if samples are read `one_by_one`.
  virtual std::unique_ptr<Reader> reader() const { return nullptr; }
  // Every reading for one set of measured values.
  virtual std::vector<double> read(Span values, int threads) const = 0;
  virtual Range range(Index reading) const = 0;
  virtual Scale scale(Index reading) const = 0;
  // Where a value lies on its reading's scale, as a reader would put it.
  virtual double position(Index reading, double value) const {
    return scale(reading).position(value);
  }

  Index readings() const { return Index(centre.size()); }

  // The readings for the denoised parameters, or without a posterior for the observed ones.
  std::vector<double> centre;
  bool denoised = false;  // which of the two it is
  Index entries = 0;      // how many of the readings are entries of solutions
  Index first = 0;        // readings before this one are not sampled; it is 0 or `entries`
  // Each sample is slow, and gains nothing from others beside it. It is then read by `read`.
  bool one_by_one = true;
};

}  // namespace opshift::detail
