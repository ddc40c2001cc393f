// Finds the files that a model names, in any letter case.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace warpline::cells::detail {

class FileFinder {
 public:
  explicit FileFinder(std::filesystem::path model) : model_(std::move(model)) {}

  /// Beside the model, or else in the working directory.
  std::optional<std::string> find(std::string name);
  /// The .pal of the model's name, or else the only one beside it.
  std::optional<std::string> find_palette();

 private:
  /// The names in a folder, by their lower case.
  const std::map<std::string, std::string>& names_in(const std::filesystem::path& folder);

  std::filesystem::path model_;
  std::map<std::filesystem::path, std::map<std::string, std::string>> folders_;
};

}  // namespace warpline::cells::detail
