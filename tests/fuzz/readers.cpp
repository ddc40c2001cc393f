// libFuzzer's entry for the file readers. Form feeds cut the input into a model and its side files.
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <regex>
#include <set>

#include "models/bundled/network.hpp"
#include "models/cells/ma/reader.hpp"
#include "models/cells/world.hpp"
#include "models/text.hpp"
#include "warpline/edge_list.hpp"

namespace {

template <class Read>
void expect_no_crash(Read read) {
  try {
    read();
  } catch (const warpline::InputError&) {  // a refusal is a good answer
  }
}

bool may_be_large_matrix(std::string_view bytes) {
  const std::string text = warpline::models::lower_case(bytes);
  if (text.find("matrixmarket") == text.npos) return false;
  static const std::regex large("[0-9]{6}|[0-9.]e");
  return std::regex_search(text, large);
}

void check(const warpline::EdgeList& graph) {
  const std::set<std::string> distinct(graph.names.begin(), graph.names.end());
  if (distinct.size() != graph.topology.size() || distinct.contains("")) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data,
                                      std::size_t size) {  // NOLINT(readability-identifier-naming)
  using namespace warpline;
  const std::string folder = "inputs-" + std::to_string(getpid()) + "/";
  std::filesystem::create_directory(folder);
  std::string_view rest(reinterpret_cast<const char*>(data), size);
  for (const char* name : {"m.ma", "m.inc", "m.val", "m.ev", "m.pal"}) {
    const std::string_view part = rest.substr(0, rest.find('\f'));
    std::ofstream(folder + name) << part;
    rest.remove_prefix(std::min(part.size() + 1, rest.size()));
  }
  expect_no_crash([&] {
    const cells::detail::Settings settings{.tile_cells = 50, .tolerance = 1e-8};
    cells::detail::Structure structure =
        cells::detail::read_model({folder + "m.ma", folder + "m.ev", false, true, settings});
    const auto is_small = [](const cells::detail::Space& space) { return space.cells() < 5000; };
    if (std::all_of(structure.spaces.begin(), structure.spaces.end(), is_small)) {
      const cells::detail::World world(std::move(structure), settings);
    }
  });
  // A gzip file may hold form feeds. A matrix of millions of rows is legal, but would take the fuzzer's time.
  const std::string_view whole(reinterpret_cast<const char*>(data), size);
  std::ofstream(folder + "edges") << whole;
  if (!may_be_large_matrix(whole)) {
    const std::array<EdgeListFormat, 4> formats{{{}, {"3,1"}, {"to,from", 2}, {"", 0}}};
    for (const EdgeListFormat& format : formats)
      expect_no_crash([&] { check(read_edge_list(folder + "edges", format)); });
  }
  expect_no_crash([&] { models::read_network(folder + "m.ma"); });
  return 0;
}
