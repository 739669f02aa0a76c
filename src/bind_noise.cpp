// Noise laws: the core's own, Python functions, and compiled functions.
#include "convert.hpp"
#include "noise/fit.hpp"
#include "noise/layout.hpp"

namespace opshift::python {
namespace {

class StatedNoise : public Noise {
 public:
  explicit StatedNoise(NoiseTraits traits) : traits_(traits) {}
  NoiseTraits traits() const final { return traits_; }

 private:
  NoiseTraits traits_;
};

class CallbackNoise final : public StatedNoise {
 public:
  CallbackNoise(py::object function, NoiseTraits traits, py::object table)
      : StatedNoise(traits), function_(hold(std::move(function))) {
    if (table.is_none()) return;
    likelihood_.factors = [callback = hold(std::move(table))](double) {
      const Locked lock;
      const auto [logs, chances] = call(*callback).cast<std::pair<Array<double>, Array<double>>>();
      return FactorTable{to_vector(logs), to_vector(chances)};
    };
  }
  Likelihood likelihood() const override { return likelihood_; }
  void draw(Span parameters, Stream stream, double* sample) const override {
    const Locked lock;
    copy_result(call(*function_, Array<double>(parameters.size(), parameters.data()), stream.key()),
                parameters.size(), sample);
  }

 private:
  Handle function_;
  Likelihood likelihood_;
};

// These two mirror python/opshift/compiled.pxd.
struct CompiledStream {
  void* state;
  double (*uniform)(void*);
  double (*normal)(void*);
};
using CompiledDraw = int (*)(const double*, double*, Py_ssize_t, const double*, CompiledStream*);

class CompiledNoise final : public StatedNoise {
 public:
  CompiledNoise(CompiledDraw function, std::vector<double> settings, NoiseTraits traits)
      : StatedNoise(traits), function_(function), settings_(std::move(settings)) {}
  void draw(Span parameters, Stream stream, double* sample) const override {
    CompiledStream handle{&stream,
                          [](void* state) { return static_cast<Stream*>(state)->uniform(); },
                          [](void* state) { return static_cast<Stream*>(state)->normal(); }};
    const int status =
        function_(parameters.data(), sample, parameters.size(), settings_.data(), &handle);
    if (status != 0) throw InputError("noise: the compiled law returned " + std::to_string(status));
  }

 private:
  CompiledDraw function_;
  std::vector<double> settings_;
};

}  // namespace

void bind_noise(py::module_& module) {
  py::class_<Box<NoisePtr>>(module, "Noise");
  const auto law = [&](const char* name, NoisePtr (*make)(noise::Spread)) {
    module.def(name, [make](const Array<double>& values) {
      return Box<NoisePtr>{make(to_vector(values))};
    });
  };
  law("two_point", noise::two_point);
  law("gamma", noise::gamma);
  law("log_normal", noise::log_normal);
  law("uniform", noise::uniform);
  law("bernoulli", noise::bernoulli);

  module.def("log_normal_within", [](const Array<double>& factor, double level) {
    return Box<NoisePtr>{noise::log_normal_within(to_vector(factor), level)};
  });
  module.def("power", [](const Box<NoisePtr>& measured, double exponent) {
    return Box<NoisePtr>{noise::power(measured.value, exponent)};
  });
  module.def("correlated_log_normal",
             [](const Array<double>& std, const std::vector<double>& length) {
               return Box<NoisePtr>{noise::correlated_log_normal(to_vector(std), length)};
             });
  module.def("additive", [](const Array<double>& std, const std::vector<double>& length) {
    return Box<NoisePtr>{noise::additive(to_vector(std), length)};
  });
  module.def("uncertain", [](const Box<NoisePtr>& stated, double error) {
    return Box<NoisePtr>{noise::uncertain(stated.value, error)};
  });
  module.def("learn_from_blocks", [](const Array<double>& blocks) {
    return Box<NoisePtr>{detail::learn_from_blocks(to_dense(blocks))};
  });
  module.def("learn", [](const Array<double>& measurements, const std::vector<int>& shape) {
    const DenseMatrix table = to_dense(measurements);
    const noise::Measured found = unlocked([&] { return noise::learn(table, shape); });
    return py::make_tuple(to_array(found.mean), Box<NoisePtr>{found.law},
                          to_warnings(found.warnings));
  });
  module.def("look_like_repeats", [](const Array<double>& values) {
    return detail::look_like_repeats(span(values),
                                     {values.shape(), values.shape() + values.ndim()});
  });
  module.def("looks_transposed", [](const Array<double>& values, Index narrow) {
    return detail::looks_transposed(span(values), values.shape(values.ndim() - 1), narrow);
  });
  module.def("from_repeats", [](const Array<double>& measurements, bool pooled) {
    const noise::Measured found = noise::from_repeats(to_dense(measurements), pooled);
    return py::make_tuple(to_array(found.mean), to_array(found.std), found.unit);
  });
  module.def("poisson", [](double unit) { return Box<NoisePtr>{noise::poisson(unit)}; });
  module.def("resample", [](Index size) { return Box<NoisePtr>{noise::resample(size)}; });

  py::class_<NoiseTraits>(module, "Traits")
      .def(py::init([](bool unbiased, bool positive, bool identical, bool silent,
                       bool heavy_inverse, double smallest, double largest) {
        return NoiseTraits{unbiased,      positive, identical, silent,
                           heavy_inverse, smallest, largest,   0};
      }));
  module.def("callback_noise", [](py::object function, NoiseTraits traits, py::object table) {
    return Box<NoisePtr>{
        std::make_shared<CallbackNoise>(std::move(function), traits, std::move(table))};
  });
  module.def("compiled_noise", [](const py::object& capsule, const Array<double>& settings,
                                  NoiseTraits traits) {
    if (!PyCapsule_IsValid(capsule.ptr(), "opshift.Draw")) {
      throw InputError("name must be that of a result of export, from opshift.compiled");
    }
    const auto function =
        reinterpret_cast<CompiledDraw>(PyCapsule_GetPointer(capsule.ptr(), "opshift.Draw"));
    return Box<NoisePtr>{std::make_shared<CompiledNoise>(function, to_vector(settings), traits)};
  });
}

}  // namespace opshift::python
