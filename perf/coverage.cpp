// How often the 95% intervals of M/M/1 at a load of 0.8 cover its mean wait, and what common random numbers gain.
#include <cstdio>

#include "single_server.hpp"

int main() {
  using namespace warpline;
  constexpr int experiments = 400;
  constexpr double true_wait = 3.2;
  for (const Time warm_up : {0, 500}) {
    int covered = 0;
    for (int index = 0; index < experiments; ++index) {
      Options options;
      options.warm_up = warm_up;
      options.end = warm_up + 1000;
      options.seed = 1 + 100 * index;
      const Estimate wait = run_experiment(test::SingleServer{}, {100}, options).scenarios.front().estimates.at("wait");
      covered += std::abs(wait.mean - true_wait) <= wait.half_width ? 1 : 0;
    }
    std::printf("warm-up %g: %d of %d intervals cover %g\n", warm_up, covered, experiments, true_wait);
  }
  for (const bool has_streams : {false, true}) {
    Options options;
    options.warm_up = 500;
    options.end = 5500;
    const Experiment experiment{100, {{"service", {"0.8", "0.78"}}}};
    const Estimate gain = run_experiment(test::SingleServer{.has_streams = has_streams}, experiment, options)
                              .scenarios.back()
                              .differences.at("wait");
    std::printf("%s: the difference is %.3f +- %.3f\n", has_streams ? "a stream for each purpose" : "one stream",
                gain.mean, gain.half_width);
  }
}
