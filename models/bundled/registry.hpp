// The models that the warpline command knows.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace warpline::models {

struct BundledModel {
  std::string_view name;
  std::string_view summary;
  int (*main)(int argc, char** argv);
};

struct ModelFormat {
  std::string_view extension;
  std::string_view summary;
  int (*main)(const std::string& path, int argc, char** argv);
};

std::span<const BundledModel> bundled_models();
std::span<const ModelFormat> model_formats();

}  // namespace warpline::models
