#include "tools/command/scale.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

#include "tools/command/scale_flags.hpp"
#include "warpline/detail/line_chart.hpp"
#include "warpline/errors.hpp"

namespace warpline {
namespace {

using namespace detail;

struct Row {
  std::string scaling;
  std::string sync;
  std::uint64_t ranks = 1;
  std::uint64_t threads = 1;
  double seconds = 0;
  double speedup = 0;
  std::optional<double> projected{};
  std::string digest{};
  bool agrees = true;
};

class Sweep {
 public:
  explicit Sweep(ScaleFlags flags) : flags_(std::move(flags)) {}

  int run() {
    for (const std::string& path : {flags_.csv, flags_.plot}) {
      if (!path.empty() && !std::ofstream(path, std::ios::app)) throw ResourceError("cannot write " + path);
    }
    fmt::print("{:<8}{:<12}{:>6}{:>8}{:>10}{:>10}{:>11}  digest\n", "scaling", "sync", "ranks", "threads", "seconds",
               "speed-up", "projected");
    const Words fixed = size_for(1);
    parallelism_ = launch({}, with(fixed, {"--critical-path"})).value("parallelism", nlohmann::json::object());
    for (const Row& layout : layouts())
      measure(layout, layout.scaling == "weak" ? size_for(layout.ranks * layout.threads) : fixed);
    print_projection();
    write(flags_.csv, csv());
    write(flags_.plot, plot());
    if (std::all_of(rows_.begin(), rows_.end(), [](const Row& row) { return row.agrees; })) return 0;
    throw ModelError("a digest differs from the sequential run's; try the model with --check");
  }

 private:
  static Words with(Words words, const Words& more) {
    words.insert(words.end(), more.begin(), more.end());
    return words;
  }

  std::vector<Row> layouts() const {
    std::vector<Row> rows;
    for (const char* scaling : {"strong", "weak"}) {
      for (const std::string& sync : flags_.syncs) {
        for (const unsigned ranks : flags_.ranks) {
          for (const unsigned threads : flags_.threads) rows.push_back({scaling, sync, ranks, threads});
        }
      }
      if (!flags_.weak) break;
    }
    return rows;
  }

  Words size_for(std::uint64_t workers) const {
    if (!flags_.weak) return {};
    const auto& [flag, size, dimensions] = *flags_.weak;
    return {flag, fmt::format("{:.0f}", size * std::pow(static_cast<double>(workers), 1.0 / dimensions))};
  }

  nlohmann::json launch(const Words& launcher, const Words& flags) const {
    std::string stats = (std::filesystem::temp_directory_path() / "warpline-XXXXXX").string();
    close(mkstemp(stats.data()));
    Words words = with(with(with(launcher, flags_.model), flags), {"--quiet", "--stats", stats});
    std::vector<char*> pointers;
    for (std::string& word : words) pointers.push_back(word.data());
    pointers.push_back(nullptr);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child = 0;
    int status = 0;
    const int error = posix_spawnp(&child, pointers[0], &actions, nullptr, pointers.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error == 0) waitpid(child, &status, 0);
    nlohmann::json result = nlohmann::json::parse(std::ifstream(stats), nullptr, false);
    std::filesystem::remove(stats);
    if (error != 0)
      throw InputError(fmt::format("cannot start {}: {}", words[0], std::generic_category().message(error)));
    if (status != 0 || !result.is_object())
      throw Error(WIFEXITED(status) ? std::max(WEXITSTATUS(status), 1) : 128 + WTERMSIG(status),
                  "a run failed, so the sweep stops");
    return result;
  }

  void time(Row& row, const Words& size) {
    const Words launcher = row.ranks == 1 ? Words() : with(flags_.launcher, {"-n", std::to_string(row.ranks)});
    std::vector<double> times;
    for (unsigned left = flags_.runs; left > 0; --left) {
      const nlohmann::json stats =
          launch(launcher, with(size, {"--sync", row.sync, "--threads", std::to_string(row.threads)}));
      times.push_back(stats.at("wall_seconds"));
      row.agrees &= row.digest.empty() || row.digest == stats.at("digest");
      row.digest = stats.at("digest");
    }
    std::sort(times.begin(), times.end());
    row.seconds = times[(times.size() - 1) / 2];
  }

  // Each size of the model has its own sequential run, for the speed-up and for the digest.
  void measure(Row row, const Words& size) {
    const auto [baseline, is_new] = baselines_.try_emplace(size, Row{row.scaling, "sequential"});
    if (is_new) {
      time(baseline->second, size);
      add(baseline->second, baseline->second);
    }
    time(row, size);
    const nlohmann::json::json_pointer projection(fmt::format("/projected_speedup/{}", row.ranks * row.threads));
    if (row.scaling == "strong" && row.sync == "optimistic" && parallelism_.contains(projection))
      row.projected = parallelism_[projection];
    add(row, baseline->second);
  }

  void add(Row row, const Row& baseline) {
    row.speedup = baseline.seconds / row.seconds;
    row.agrees &= row.digest == baseline.digest;
    fmt::print("{:<8}{:<12}{:>6}{:>8}{:>10.3f}{:>10.2f}{:>11}  {}{}\n", row.scaling, row.sync, row.ranks, row.threads,
               row.seconds, row.speedup, row.projected ? fmt::format("{:.2f}", *row.projected) : "", row.digest,
               row.agrees ? "" : " DIFFERS");
    std::fflush(stdout);
    rows_.push_back(std::move(row));
  }

  void print_projection() const {
    if (!parallelism_.contains("speedup_limit")) return;
    fmt::print(
        "\nBy its critical path, no engine can run this model more than {:.1f} times as fast as sequentially.\n"
        "Projection from a cost model, not measured:\n",
        parallelism_["speedup_limit"].get<double>());
    for (unsigned workers = 4; workers <= 1024; workers *= 2) {
      fmt::print("{:>6} workers {:>8.1f}\n", workers,
                 parallelism_["projected_speedup"][std::to_string(workers)].get<double>());
    }
  }

  std::string csv() const {
    std::string text = "scaling,sync,ranks,threads,seconds,speedup,projected_speedup,digest,digest_agrees\n";
    for (const Row& row : rows_) {
      text += fmt::format("{},{},{},{},{:.6f},{:.3f},{},0x{},{}\n", row.scaling, row.sync, row.ranks, row.threads,
                          row.seconds, row.speedup, row.projected ? fmt::format("{:.3f}", *row.projected) : "",
                          row.digest, row.agrees);
    }
    return text;
  }

  std::string plot() const {
    std::map<std::string, std::map<double, double>> best;
    for (const Row& row : rows_) {
      const auto workers = static_cast<double>(row.ranks * row.threads);
      if (row.projected) best["projection"].insert({{1, 1}, {workers, *row.projected}});
      if (row.sync == "sequential") continue;
      double& speedup = best[row.scaling == "weak" ? row.sync + ", weak" : row.sync][workers];
      speedup = std::max(speedup, row.speedup);
    }
    std::vector<Curve> curves;
    for (const auto& [name, points] : best) {
      Curve& curve = curves.emplace_back(Curve{name, {}, name == "projection"});
      for (const auto& [workers, speedup] : points) curve.points.push_back({workers, speedup});
    }
    return line_chart("Speed-up over the sequential run", "workers, in their best layout", curves);
  }

  static void write(const std::string& path, const std::string& text) {
    if (!path.empty() && !(std::ofstream(path) << text << std::flush)) throw ResourceError("cannot write " + path);
  }

  ScaleFlags flags_;
  nlohmann::json parallelism_;
  std::map<Words, Row> baselines_;
  std::vector<Row> rows_;
};

}  // namespace

int scale_main(const std::vector<std::string>& words) {
  try {
    std::optional<ScaleFlags> flags = read_scale_flags(words);
    return flags ? Sweep(std::move(*flags)).run() : 0;
  } catch (const Error& error) {
    fmt::print(stderr, "warpline: {}\n", error.what());
    return error.status();
  }
}

}  // namespace warpline
