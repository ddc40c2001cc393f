#include "models/bundled/devstone.hpp"

#include "models/bundled/require.hpp"

namespace warpline::models {
namespace {

constexpr devs::In<int> in{0};
constexpr devs::Out<int> out{0};
constexpr devs::Out<int> side_out{1};

struct Stone {
  std::uint64_t work = 0;
  std::uint64_t hash = 0;
  std::int64_t internals = 0;
  std::int64_t externals = 0;

  Time time_advance() const { return externals > internals ? 0 : never; }
  static void output(devs::Outputs& outputs) { outputs.put(out, 0); }
  void internal(BasicContext& /*ctx*/) { toil(internals); }
  void external(Time /*elapsed*/, const devs::Bag& /*bag*/, BasicContext& /*ctx*/) { toil(externals); }
  void finish(BasicContext& ctx) const {
    ctx.count("atomic models");
    ctx.count("internal transitions", internals);
    ctx.count("external transitions", externals);
  }

  void toil(std::int64_t& count) {
    ++count;
    for (std::uint64_t round = 0; round < work; ++round) hash = Random(hash)();
  }
};

struct Trigger {
  unsigned left = 0;

  Time time_advance() const { return left > 0 ? 1 : never; }
  static void output(devs::Outputs& outputs) { outputs.put(out, 0); }
  void internal(BasicContext& /*ctx*/) { --left; }
  static void external(Time /*elapsed*/, const devs::Bag& /*bag*/, BasicContext& /*ctx*/) {}
};

}  // namespace

void DevStone::flags(Flags& flags) {
  flags.add("--shape", shape, "li, hi or ho (default: hi)");
  flags.add("--width", width, "Components of each level");
  flags.add("--depth", depth, "Levels");
  flags.add("--inputs", inputs, "Events fed to the top, one for each unit of time");
  flags.add("--work", work, "Rounds of hashing in each transition");
  flags.add("--partition", partition, "Atomic models in each LP: 1 for plain Time Warp, 0 to choose");
}

void DevStone::prepare(Options& /*options*/) {
  require(shape == "li" || shape == "hi" || shape == "ho", "--shape must be li, hi or ho");
  require(width >= 1 && depth >= 1 && depth <= 2000 && std::uint64_t{width} * depth <= 10'000'000,
          "--depth must be from 1 to 2000, and --width from 1 to 10000000 / depth");
  const auto wrap = [](devs::Coupled& level, devs::Coupled::Part inner) {
    level.couple(in, inner[in]);
    level.couple(inner[out], out);
  };
  devs::Coupled inner;
  wrap(inner, inner.add(Stone{work}));
  for (unsigned level = 1; level < depth; ++level) {
    devs::Coupled outer;
    wrap(outer, outer.add(std::move(inner)));
    std::optional<devs::Coupled::Part> previous;
    for (unsigned count = 1; count < width; ++count) {
      const auto stone = outer.add(Stone{work});
      outer.couple(in, stone[in]);
      if (previous && shape != "li") outer.couple((*previous)[out], stone[in]);
      if (shape == "ho") outer.couple(stone[out], side_out);
      previous = stone;
    }
    inner = std::move(outer);
  }
  devs::Coupled top;
  const auto trigger = top.add(Trigger{inputs});
  top.couple(trigger[out], top.add(std::move(inner))[in]);
  Model::operator=(Model(top, partition));
}

int devstone_main(int argc, char** argv) { return run_main(DevStone{}, argc, argv); }

}  // namespace warpline::models
