#include "tools/command/scale_flags.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <filesystem>
#include <sstream>

#include "warpline/warpline.hpp"

namespace warpline {
namespace {

Words split(const std::string& text, char separator) {
  Words parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) {
    if (!part.empty()) parts.push_back(part);
  }
  return parts;
}

unsigned count_in(const std::string& flag, const std::string& text) {
  constexpr unsigned long most = 1 << 30;
  const bool is_number = !text.empty() && text.size() < 11 && text.find_first_not_of("0123456789") == text.npos;
  const unsigned long count = is_number ? std::stoul(text) : 0;
  if (count == 0 || count > most)
    throw CLI::ValidationError(flag, fmt::format("expected a whole number from 1 to {}, not \"{}\"", most, text));
  return static_cast<unsigned>(count);
}

std::vector<unsigned> counts_in(const std::string& flag, const std::string& text) {
  std::vector<unsigned> counts;
  for (const std::string& part : split(text, ',')) counts.push_back(count_in(flag, part));
  return counts;
}

Words syncs_in(const std::string& text) {
  const CLI::IsMember known({"optimistic", "sequential", "lbts", "glm", "cmb"});
  Words syncs = split(text, ',');
  for (std::string& sync : syncs) {
    if (const std::string problem = known(sync); !problem.empty()) throw CLI::ValidationError("--sync", problem);
  }
  return syncs;
}

ScaleFlags::Weak weak_in(const std::string& text) {
  const Words halves = split(text, '=');
  const Words numbers = halves.size() == 2 ? split(halves[1], ':') : Words();
  if (numbers.empty() || numbers.size() > 2)
    throw CLI::ValidationError("--weak", "expected FLAG=N or FLAG=N:D, such as lps=4096");
  return {(halves[0].starts_with("--") ? "" : "--") + halves[0], count_in("--weak", numbers[0]),
          numbers.size() == 2 ? count_in("--weak", numbers[1]) : 1};
}

/// Powers of two up to the threads that the engine would choose.
std::vector<unsigned> default_threads() {
  struct Empty {
    struct State {};
    struct Message {};
    static LpId size() { return 1; }
    static void init(State& /*state*/, Context<Message>& /*ctx*/) {}
    static void handle(State& /*state*/, const Message& /*message*/, Context<Message>& /*ctx*/) {}
  };
  const unsigned cores = run(Empty{}, Options{}).statistics.threads;
  std::vector<unsigned> counts;
  for (unsigned threads = 1; threads < 2 * cores; threads *= 2) counts.push_back(std::min(threads, cores));
  return counts;
}

Words command_for(Words model) {
  if (model.empty() || model[0].starts_with('-')) throw InputError("scale needs a model first (see scale --help)");
  const bool is_program =
      model[0].find('/') != std::string::npos && std::filesystem::path(model[0]).extension().empty();
  if (!is_program) model.insert(model.begin(), {std::filesystem::read_symlink("/proc/self/exe").string(), "run"});
  return model;
}

}  // namespace

std::optional<ScaleFlags> read_scale_flags(const Words& words) {
  using Text = const std::string&;
  CLI::App app(
      "Times MODEL against its sequential run, and checks the digests.\n"
      "MODEL is as for `warpline run`, or the path of a program that calls run_main. Other flags go to each run.",
      "warpline scale MODEL");
  app.allow_extras();
  const auto add = [&](Text name, Text kind, Text help, const std::function<void(Text)>& store) {
    app.add_option_function<std::string>(name, store, help)->type_name(kind)->take_last();
  };
  ScaleFlags flags;
  add("--threads", "LIST", "Such as 1,2,4 (default: powers of two up to the cores)",
      [&](Text text) { flags.threads = counts_in("--threads", text); });
  add("--ranks", "LIST", "(default: 1)", [&](Text text) { flags.ranks = counts_in("--ranks", text); });
  add("--sync", "LIST", "(default: optimistic)", [&](Text text) { flags.syncs = syncs_in(text); });
  add("--weak", "FLAG=N[:D]", "Also weak scaling: the model's FLAG is N times the D-th root of the workers",
      [&](Text text) { flags.weak = weak_in(text); });
  add("--runs", "N", "Take the median of this many (default: 3)",
      [&](Text text) { flags.runs = count_in("--runs", text); });
  add("--launcher", "WORDS", "Starts several ranks, when given -n (default: \"mpirun --bind-to none\")",
      [&](Text text) { flags.launcher = split(text, ' '); });
  add("--csv", "FILE", "The table as CSV", [&](Text text) { flags.csv = text; });
  add("--plot", "FILE", "The speed-ups as SVG", [&](Text text) { flags.plot = text; });
  try {
    app.parse(Words(words.rbegin(), words.rend()));
  } catch (const CLI::CallForHelp&) {
    fmt::print("{}", app.help());
    return std::nullopt;
  } catch (const CLI::Error& error) {
    throw InputError(error.what());
  }
  flags.model = command_for(app.remaining());
  if (flags.threads.empty()) flags.threads = default_threads();
  return flags;
}

}  // namespace warpline
