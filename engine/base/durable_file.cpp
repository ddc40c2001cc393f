#include "engine/base/durable_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <utility>

#include "engine/base/checksum.hpp"
#include "engine/base/write_all.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {

BlockWriter::BlockWriter(std::filesystem::path path)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)) {
  require(descriptor_ >= 0);
}

BlockWriter::~BlockWriter() {
  if (descriptor_ >= 0) close(descriptor_);
}

void BlockWriter::require(bool succeeded) const {
  if (succeeded) return;
  const std::string cause = std::generic_category().message(errno);
  throw ResourceError(fmt::format("cannot write the checkpoint file {}: {}", path_.string(), cause));
}

void BlockWriter::write(std::string_view block) {
  checksum_ = checksum(block, checksum_);
  Bytes heading;
  put<std::uint64_t>(heading, block.size());
  put(heading, checksum_);
  require(write_all(descriptor_, heading) && write_all(descriptor_, block));
}

void BlockWriter::flush() { require(fsync(descriptor_) == 0); }

void BlockWriter::rename(const std::filesystem::path& path) {
  flush();
  require(::rename(path_.c_str(), path.c_str()) == 0);
  path_ = path;
  sync_folder(path.parent_path());
}

std::uint64_t BlockWriter::sync() {
  require(fsync(descriptor_) == 0 && close(std::exchange(descriptor_, -1)) == 0);
  return checksum_;
}

BlockReader::BlockReader(std::filesystem::path path) : path_(std::move(path)), file_(path_, std::ios::binary) {
  std::error_code error;
  left_ = std::filesystem::file_size(path_, error);
  if (error || !file_) {
    throw InputError(
        fmt::format("cannot read the checkpoint file {}: {}", path_.string(), error ? error.message() : "no access"));
  }
}

void BlockReader::refuse(std::string_view cause) const {
  throw InputError(fmt::format("the checkpoint file {} is damaged: {}", path_.string(), cause));
}

bool BlockReader::read(Bytes& block) {
  if (left_ == 0) return false;
  std::array<std::uint64_t, 2> heading{};
  file_.read(reinterpret_cast<char*>(heading.data()), sizeof heading);
  if (!file_ || heading[0] > left_ - sizeof heading) refuse("it is cut short");
  left_ -= sizeof heading + heading[0];
  block.resize(heading[0]);
  file_.read(block.data(), static_cast<std::streamsize>(block.size()));
  checksum_ = checksum(block, checksum_);
  if (!file_ || checksum_ != heading[1]) refuse("a checksum is wrong");
  return true;
}

void sync_folder(const std::filesystem::path& folder) {
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return;
  fsync(descriptor);
  close(descriptor);
}

}  // namespace warpline::detail
