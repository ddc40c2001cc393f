// A file of checksummed blocks that is on the disk once it is closed.
#pragma once

#include <filesystem>
#include <fstream>

#include "warpline/detail/bytes.hpp"

namespace warpline::detail {

/// Each block's checksum is seeded with the one before, so the last vouches for the whole file. Throws ResourceError.
class BlockWriter {
 public:
  explicit BlockWriter(std::filesystem::path path);
  ~BlockWriter();
  BlockWriter(const BlockWriter&) = delete;
  BlockWriter& operator=(const BlockWriter&) = delete;

  void write(std::string_view block);
  /// Puts what has been written on the disk.
  void flush();
  /// Flushes, and then replaces that file in one step.
  void rename(const std::filesystem::path& path);
  /// Closes the file, and returns the last checksum.
  std::uint64_t sync();

 private:
  void require(bool succeeded) const;

  std::filesystem::path path_;
  int descriptor_;
  std::uint64_t checksum_ = 0;
};

/// Throws InputError.
class BlockReader {
 public:
  explicit BlockReader(std::filesystem::path path);

  /// False at the end of the file.
  bool read(Bytes& block);
  std::uint64_t last_checksum() const { return checksum_; }
  [[noreturn]] void refuse(std::string_view cause) const;

 private:
  std::filesystem::path path_;
  std::ifstream file_;
  std::uint64_t left_;
  std::uint64_t checksum_ = 0;
};

/// Makes the folder's entries durable.
void sync_folder(const std::filesystem::path& folder);

}  // namespace warpline::detail
