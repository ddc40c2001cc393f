#include "engine/cli/command_line.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <limits>

#include "engine/base/values.hpp"
#include "engine/experiment/design.hpp"
#include "engine/results/names.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

using Text = const std::string&;

/// Adds flags to one heading of the help.
class Section {
 public:
  Section(CLI::App& app, std::string heading) : app_(app), heading_(std::move(heading)) {}

  enum class Repeats : std::uint8_t { last, each };

  void value(Text name, Text kind, Text help, const std::function<void(Text)>& store, Repeats repeats = Repeats::last) {
    const auto checked = [name, store](Text text) {
      try {
        store(text);
      } catch (const InputError& error) {
        throw InputError(fmt::format("{}: {}", name, error.what()));
      }
    };
    if (is_taken(name)) return;
    app_.add_option_function<std::string>(name, checked, help)
        ->type_name(kind)
        ->group(heading_)
        ->take_last()
        ->trigger_on_parse(repeats == Repeats::each);
  }
  void plain(Text name, bool& target, Text help) {
    if (!is_taken(name)) app_.add_flag(name, target, help)->group(heading_);
  }
  void path(Text name, Text kind, std::string& target, Text help) {
    value(name, kind, help, [&target](Text text) {
      if (text.empty()) throw InputError("expected a path");
      target = text;
    });
  }
  template <class T>
  void count(Text name, T& target, T least, Text help, T most = std::numeric_limits<T>::max()) {
    value(name, "N", help,
          [&target, least, most](Text text) { target = static_cast<T>(parse_count(text, least, most)); });
  }
  template <class T>
  void choice(Text name, T& target, std::span<const char* const> words, Text help) {
    value(name, fmt::format("{}", fmt::join(words, "|")),
          fmt::format("{} (default: {})", help, words[static_cast<std::size_t>(target)]),
          [&target, words](Text text) { target = static_cast<T>(parse_choice(text, words)); });
  }
  void toggle(Text name, bool& target, Text help) { choice(name, target, toggle_names, help); }

 private:
  // The model's flags come first, and win.
  bool is_taken(Text name) const { return heading_ != "Model" && app_.get_option_no_throw(name) != nullptr; }

  CLI::App& app_;
  std::string heading_;
};

struct ModelFlag {
  Section& section;
  const Flag& flag;

  void operator()(bool* target) const { section.plain(flag.name, *target, flag.help); }
  void operator()(std::string* /*target*/) const { add("TEXT", flag.help); }
  template <class T>
  void operator()(T* target) const {
    add(std::is_integral_v<T> ? "N" : "X", fmt::format("{} (default: {})", flag.help, *target));
  }
  void add(Text kind, Text help) const {
    section.value(flag.name, kind, help, [&bound = flag](Text text) { set_flag(bound, text); });
  }
};

/// NAME=VALUE, where only the name of a result may hold another "=".
std::pair<std::string, std::string> split_setting(Text text, std::size_t at, Text expected) {
  if (at == 0 || at == std::string::npos) throw InputError(fmt::format("expected {}, not \"{}\"", expected, text));
  return {text.substr(0, at), text.substr(at + 1)};
}

Experiment::Sweep parse_sweep(Text text) {
  const auto [name, list] = split_setting(text, text.find('='), "NAME=A,B,C");
  Experiment::Sweep sweep{name.starts_with("--") ? name.substr(2) : name, {""}};
  for (const char c : list) c == ',' ? void(sweep.values.emplace_back()) : sweep.values.back().push_back(c);
  return sweep;
}

void add_experiment_flags(Section section, Options& o, Experiment& experiment) {
  section.value("--warm-up", "T", "Leave what comes before this time out of the results",
                [&](Text text) { o.warm_up = parse_time(text); });
  section.count("--replications", experiment.replications, std::uint64_t{1},
                "Runs side by side, with the seeds from --seed on", Design::most_runs);
  section.value(
      "--sweep", "NAME=A,B,C", "A scenario for each value of the model's flag; several give every combination",
      [&](Text text) { experiment.sweeps.push_back(parse_sweep(text)); }, Section::Repeats::each);
  section.value("--precision", "RESULT=X", "Replicate until its 95% interval is within this share of its mean",
                [&](Text text) {
                  const auto [result, share] = split_setting(text, text.rfind('='), "RESULT=SHARE, such as wait=0.05");
                  experiment.precision = {result, parse_real(share)};
                });
  section.path("--csv", "FILE", experiment.csv, "A row for each run and result");
}

void add_run_flags(Section section, Options& o) {
  section.choice("--sync", o.sync, sync_names, "How workers keep in step");
  section.count("--threads", o.threads, 1U, "Workers per process (default: the cores it may use)", 1024U);
  section.value(
      "--end", "T",
      fmt::format("Run the events before this time (default: {})", o.end < never ? fmt::to_string(o.end) : "all"),
      [&](Text text) { o.end = parse_time(text); });
  section.count("--seed", o.seed, std::uint64_t{0}, "Seed of the random streams (default: 1)");
  section.value("--memory", "SIZE", "Budget per process, such as 64M (default: from the machine and its cgroup)",
                [&](Text text) { o.memory = parse_size(text); });
  section.count("--max-steps", o.max_steps, 1U,
                fmt::format("Longest chain of zero-delay events (default: {})", o.max_steps));
  section.plain("--check", o.check, "Run, undo and rerun every event, to find what is not safe to roll back");
  section.plain("--critical-path", o.critical_path, "Run sequentially and find how much speed-up the model allows");
}

void add_output_flags(Section section, Options& o, bool& quiet) {
  section.path("--output", "FILE", o.output, "The committed output (default: standard output)");
  section.path("--output-dir", "DIR", o.output_dir, "Where the model's named files go (default: here)");
  section.path("--stats", "FILE", o.stats, "Statistics of the whole job, as JSON");
  section.path("--report", "FILE", o.report, "A self-contained HTML report");
  section.path("--frames", "DIR", o.frames, "PNG pictures of a cell space or lattice");
  section.path("--trace", "FILE", o.trace, "One CSV row for each committed event");
  section.choice("--log-level", o.log_level, log_level_names, "What goes to standard error");
  section.toggle("--progress", o.progress, "The progress line; on for a terminal");
  section.plain("--quiet", quiet, "No summary and no progress line");
}

void add_checkpoint_flags(Section section, Options& o) {
  section.path("--checkpoint", "DIR", o.checkpoint,
               "Keep a checkpoint here: at the start, at the end, and on a signal");
  section.value("--checkpoint-every", "T", "Also after each T of virtual time",
                [&](Text text) { o.checkpoint_every = parse_time(text); });
  section.value("--checkpoint-period", "DURATION", "Also after each 30s, 10m or 2h of wall time",
                [&](Text text) { o.checkpoint_period = parse_duration(text); });
  section.path("--resume", "DIR", o.resume, "Go on from the checkpoint there, on any layout");
  section.plain("--resume-if-present", o.resume_if_present,
                "Go on from --checkpoint's folder if it has one, and otherwise start");
  section.value("--time-limit", "DURATION", "Stop as on SIGUSR1 after this much wall time",
                [&](Text text) { o.time_limit = parse_duration(text); });
}

void add_layout_flags(Section section, Options& o) {
  section.choice("--placement", o.placement, placement_names, "Which worker starts with which LP");
  section.toggle("--balance", o.balance, "Move LPs between workers while running");
  section.toggle("--pin", o.pin, "Bind each worker to a core");
  section.choice("--mpi", o.mpi, mpi_names, "Join the launcher's job; off runs independent copies");
  section.choice("--gvt", o.gvt, gvt_names, "GVT between ranks");
  section.value("--chunk-limit", "SIZE", "The largest MPI message (default: 1M)",
                [&](Text text) { o.chunk_limit = parse_size(text); });
}

void add_method_flags(Section section, Options& o) {
  section.choice("--speculate", o.speculate, speculate_names, "Save state where it pays, or for every event");
  section.value("--window", "auto|none|W", "Moving time window (default: auto)", [&](Text text) {
    o.window = text == "auto" ? std::nullopt : std::optional(text == "none" ? never : parse_time(text));
  });
  section.count("--event-window", o.event_window, std::uint64_t{1}, "Most uncommitted events per worker");
  section.count("--queue-bound", o.queue_bound, std::uint64_t{1},
                "Most uncommitted messages in a worker's queue; senders wait for room");
  section.choice("--state-saving", o.state_saving, state_saving_names, "How an event is undone");
  section.count("--save-interval", o.save_interval, 1U, "Events between periodic saves (default: self-tuned per LP)",
                65536U);
  section.choice("--cancellation", o.cancellation, cancellation_names, "When antimessages are sent");
  section.toggle("--lazy-sending", o.lazy_sending, "Send only the earliest antimessage; the receiver cancels the rest");
  section.toggle("--lazy-reevaluation", o.lazy_reevaluation, "No rollback for a straggler that changes no state");
  section.toggle("--back-forward", o.back_forward, "No rollback across independent events");
  section.toggle("--risk-free", o.risk_free, "Messages leave a worker only when safe");
  section.toggle("--containment", o.containment, "Undo crashes and endless loops in speculative events");
}

}  // namespace

CommandLine::CommandLine(ModelFlags& flags, int argc, char** argv) : options(flags.declared().defaults()) {
  Experiment asked;
  options.progress = isatty(STDERR_FILENO) != 0;
  CLI::App app("Runs a model on warpline. Of the engine's flags, only --end, --seed and --warm-up change the result.");
  app.get_formatter()->column_width(36);
  app.set_version_flag("--version", "warpline " WARPLINE_VERSION);
  try {
    Section model(app, "Model");
    for (const Flag& flag : flags.all()) std::visit(ModelFlag{model, flag}, flag.target);
    add_run_flags({app, "Run"}, options);
    add_output_flags({app, "Output"}, options, quiet);
    add_experiment_flags({app, "Experiments"}, options, asked);
    add_checkpoint_flags({app, "Checkpoints"}, options);
    add_layout_flags({app, "Layout"}, options);
    add_method_flags({app, "Time Warp"}, options);
    app.parse(argc, argv);
  } catch (const CLI::CallForVersion& version) {
    answer = fmt::format("{}\n", version.what());
  } catch (const CLI::CallForHelp&) {
    answer = app.help();
  } catch (const CLI::ExtrasError&) {
    throw InputError(fmt::format("unknown flag or stray word: {} (see --help)", fmt::join(app.remaining(), " ")));
  } catch (const CLI::Error& error) {
    throw InputError(fmt::format("{} (see --help)", error.what()));
  }
  if (quiet) options.progress = false;
  if (asked.replications != 0 || !asked.sweeps.empty() || asked.precision || !asked.csv.empty()) experiment = asked;
}

}  // namespace warpline::detail
