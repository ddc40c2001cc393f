// The warpline command.
#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <vector>

#include "models/bundled/registry.hpp"
#include "tools/command/scale.hpp"

namespace {

using namespace warpline;

constexpr std::string_view usage = R"(warpline runs discrete-event simulations in parallel, with the sequential result.

  warpline run MODEL [flags]     Run a bundled model or a model file
  warpline run MODEL --help      Show its flags and the engine's
  warpline scale MODEL [flags]   Time it over threads, ranks and sync modes (see scale --help)
  warpline list                  List the bundled models and the kinds of model file
  warpline --version

Under mpirun, the same command is one job of several ranks.
)";

int refuse(const std::string& message) {
  fmt::print(stderr, "warpline: {}\n", message);
  return 2;
}

int list() {
  for (const auto& model : models::bundled_models()) fmt::print("{:<15}{}\n", model.name, model.summary);
  for (const auto& format : models::model_formats()) fmt::print("FILE{:<11}{}\n", format.extension, format.summary);
  return 0;
}

int run(const std::string& model, std::vector<char*> flags) {
  std::string program = "warpline run " + model;
  flags.insert(flags.begin(), program.data());
  const int count = static_cast<int>(flags.size());
  for (const auto& bundled : models::bundled_models()) {
    if (bundled.name == model) return bundled.main(count, flags.data());
  }
  std::string extension = std::filesystem::path(model).extension().string();
  std::transform(extension.begin(), extension.end(), extension.begin(),
                 [](unsigned char c) { return std::tolower(c); });
  for (const auto& format : models::model_formats()) {
    if (format.extension == extension) return format.main(model, count, flags.data());
  }
  return refuse(fmt::format("\"{}\" is neither a bundled model nor a kind of model file (see `warpline list`)", model));
}

// Flags may come before the model too, as a wrapper script would put them.
std::vector<char*>::iterator find_model(std::vector<char*>& words) {
  for (auto word = words.begin(); word != words.end(); ++word) {
    const std::string_view text = *word;
    if (!text.starts_with('-')) return word;
    const bool stands_alone = text.find('=') != text.npos || text == "--check" || text == "--critical-path" ||
                              text == "--quiet" || text == "--resume-if-present" || text == "--cdpp-compat" ||
                              text == "--classic-links";
    if (!stands_alone && ++word == words.end()) break;
  }
  return words.end();
}

}  // namespace

int main(int argc, char** argv) {
  // These bring in X11, OpenCL and ICU, which takes as long as a small run. Pinning needs none of them.
  setenv("HWLOC_PLUGINS_BLACKLIST", "hwloc_gl,hwloc_opencl,hwloc_xml_libxml", 0);
  const std::string_view command = argc > 1 ? argv[1] : "";
  std::vector<char*> words(argv + std::min(argc, 2), argv + argc);
  const auto is_help = [](std::string_view word) { return word == "--help" || word == "-h" || word == "help"; };
  if (command == "scale") return scale_main({words.begin(), words.end()});
  if (is_help(command) || (words.size() == 1 && is_help(words.front()))) {
    fmt::print(usage);
    return 0;
  }
  if (command == "--version") {
    fmt::print("warpline {}\n", WARPLINE_VERSION);
    return 0;
  }
  if (command == "list") return words.empty() ? list() : refuse("list takes no arguments");
  if (command != "run") {
    return refuse(
        fmt::format("{}\n\n{}", argc > 1 ? fmt::format("unknown command \"{}\"", command) : "no command", usage));
  }
  const auto model = find_model(words);
  if (model == words.end()) return refuse(fmt::format("{} needs a model (see `warpline list`)", command));
  const std::string name = *model;
  words.erase(model);
  return run(name, words);
}
