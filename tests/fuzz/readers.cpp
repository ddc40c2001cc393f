// libFuzzer's entry for the file readers. Form feeds cut the input into a model and its side files.
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "models/bundled/edge_list.hpp"
#include "models/bundled/network.hpp"
#include "models/cells/ma/reader.hpp"
#include "models/cells/world.hpp"

namespace {

template <class Read>
void expect_no_crash(Read read) {
  try {
    read();
  } catch (const warpline::InputError&) {  // a refusal is a good answer
  }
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
    cells::detail::Structure structure =
        cells::detail::read_model({folder + "m.ma", folder + "m.ev", false, 1e-8, true, false});
    const auto is_small = [](const cells::detail::Space& space) { return space.cells() < 5000; };
    if (std::all_of(structure.spaces.begin(), structure.spaces.end(), is_small)) {
      const cells::detail::World world(std::move(structure), {.tile_cells = 50});
    }
  });
  expect_no_crash([&] { models::read_edge_list(folder + "m.ma"); });
  expect_no_crash([&] { models::read_network(folder + "m.ma"); });
  return 0;
}
