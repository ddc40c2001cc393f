#include "engine/checkpoint/manifest.hpp"

#include <fmt/format.h>

#include "engine/base/durable_file.hpp"
#include "warpline/detail/containers.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

constexpr std::string_view magic = "warpline checkpoint";

template <class Archive, class M>
void archive_fields(Archive& archive, M& manifest) {
  archive(manifest.identity);
  archive(manifest.generation, manifest.part_checksums, manifest.reached, manifest.latest_commit, manifest.least_delay,
          manifest.committed_events, manifest.digest, manifest.metrics, manifest.files);
  if (manifest.format != Format::version_1) archive(manifest.streams);
  if (manifest.format > Format::version_2) archive(manifest.is_finished);
}

}  // namespace

Manifest Manifest::read(const std::filesystem::path& folder) {
  BlockReader file(folder / "manifest");
  Bytes block;
  if (!file.read(block) || !block.starts_with(magic)) file.refuse("it is not a manifest");
  std::string_view rest = std::string_view(block).substr(magic.size());
  const auto version = take<std::uint32_t>(rest);
  if (constexpr auto newest = static_cast<std::uint32_t>(Format::current); version < 1 || version > newest) {
    throw InputError(fmt::format("the checkpoint in {} has format version {}, and this release reads versions 1 to {}",
                                 folder.string(), version, newest));
  }
  Manifest manifest;
  manifest.streams = manifest.format = static_cast<Format>(version);
  ByteReader reader(rest, std::max(manifest.format, Format::version_2));
  archive_fields(reader, manifest);
  if (Bytes more; file.read(more)) file.refuse("it goes on past its end");
  return manifest;
}

void Manifest::write(const std::filesystem::path& folder) const {
  Bytes block(magic);
  put(block, static_cast<std::uint32_t>(format));
  ByteWriter writer(&block, std::max(format, Format::version_2));
  archive_fields(writer, *this);
  BlockWriter file(folder / "manifest.new");
  file.write(block);
  file.sync();
  sync_folder(folder);
  std::error_code error;
  std::filesystem::rename(folder / "manifest.new", folder / "manifest", error);
  if (error)
    throw ResourceError(fmt::format("cannot replace the checkpoint in {}: {}", folder.string(), error.message()));
  sync_folder(folder);
}

std::string Manifest::part_name(std::size_t part) const { return fmt::format("part-{}-{}", generation, part); }

}  // namespace warpline::detail
