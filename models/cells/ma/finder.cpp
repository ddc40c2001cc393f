#include "models/cells/ma/finder.hpp"

#include <algorithm>

#include "models/text.hpp"

namespace warpline::cells::detail {

namespace fs = std::filesystem;

const std::map<std::string, std::string>& FileFinder::names_in(const fs::path& folder) {
  const auto [known, is_new] = folders_.try_emplace(folder);
  if (!is_new) return known->second;
  std::error_code unreadable;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder / ".", unreadable)) {
    const std::string name = entry.path().filename().string();
    known->second[models::lower_case(name)] = name;
  }
  return known->second;
}

std::optional<std::string> FileFinder::find(std::string name) {
  std::replace(name.begin(), name.end(), '\\', '/');
  std::error_code missing;
  for (fs::path path : {model_.parent_path(), fs::path()}) {
    for (fs::path part : fs::path(name)) {
      if (!fs::exists(path / part, missing)) {
        const auto& names = names_in(path);
        if (const auto found = names.find(models::lower_case(part.string())); found != names.end())
          part = found->second;
      }
      path /= part;
    }
    if (fs::is_regular_file(path, missing)) return path.string();
  }
  return std::nullopt;
}

std::optional<std::string> FileFinder::find_palette() {
  if (auto own = find(model_.stem().string() + ".pal")) return own;
  std::optional<std::string> only;
  for (const auto& [lower, name] : names_in(model_.parent_path())) {
    if (!lower.ends_with(".pal")) continue;
    if (only) return std::nullopt;
    only = (model_.parent_path() / name).string();
  }
  return only;
}

}  // namespace warpline::cells::detail
